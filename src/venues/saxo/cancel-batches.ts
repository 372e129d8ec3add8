import type { Attempt } from '../../model/broker';
import { closedError } from '../../model/clock';
import { isObject } from '../../model/wire';
import { faultsIn, objectsIn, type Answer } from './errors';
import { remember } from './remember';
import type { CallHold } from './rest';

/** Saxo states no limit. */
const MOST_IDS = 25;

interface Cancel {
  id: string;
  attempt: Attempt;
  resolve(answer: Answer): void;
  reject(error: unknown): void;
}

/** Makes one call when its turn has come, and only then asks for the ids. */
export type SendCancels = (ids: () => string[], hold: CallHold) => Promise<Answer>;

/** The answer as if that order had been named alone. Undefined if it says nothing of single orders. */
function answerFor(answer: Answer, id: string): Answer | undefined {
  const { body, status } = answer;
  if (!isObject(body) || faultsIn({ ...body, Orders: [] }).length > 0) return undefined;
  const own = objectsIn(body.Orders).find(({ OrderId }) => String(OrderId) === id);
  const isOthersFault = own?.ErrorInfo === undefined && status >= 400 && status < 500;
  return own && { ...answer, status: isOthersFault ? 200 : status, body: { Orders: [own] } };
}

/** A call that names many orders takes one turn of the order rate, so the cancels that wait for a turn share it. */
export class CancelBatches {
  private waiting: Cancel[] = [];
  private isAskingForTurn = false;
  /** They were in a call that was refused as a whole, which one of them may have caused. */
  private readonly goAlone = new Map<string, true>();

  constructor(private readonly send: SendCancels) {}

  cancel(id: string, attempt: Attempt): Promise<Answer> {
    return new Promise((resolve, reject) => {
      this.waiting.push({ id, attempt, resolve, reject });
      this.askForTurn();
    });
  }

  private askForTurn(): void {
    if (this.isAskingForTurn || this.stillWanted().length === 0) return;
    this.isAskingForTurn = true;
    void this.call();
  }

  private stillWanted(): Cancel[] {
    for (const cancel of this.waiting) if (cancel.attempt.signal.aborted) cancel.reject(closedError());
    return (this.waiting = this.waiting.filter(({ attempt }) => !attempt.signal.aborted));
  }

  private takeBatch(): Cancel[] {
    const [first, ...others] = this.stillWanted();
    const joins = ({ id }: Cancel): boolean => !this.goAlone.has(id);
    const batch = first ? [first, ...(joins(first) ? others.filter(joins) : [])].slice(0, MOST_IDS) : [];
    this.waiting = this.waiting.filter((cancel) => !batch.includes(cancel));
    this.isAskingForTurn = false;
    return batch;
  }

  /** Never rejects. */
  private async call(): Promise<void> {
    let batch: Cancel[] | undefined;
    const ids = (): string[] => {
      batch = this.takeBatch();
      if (batch.length === 0) throw closedError();
      this.askForTurn();
      return [...new Set(batch.map(({ id }) => id))];
    };
    const sending = (): void => {
      // The address names them all, so the others go with the next call if one has run out of time.
      if (batch?.some(({ attempt }) => attempt.signal.aborted)) {
        this.waiting.unshift(...batch.splice(0));
        throw closedError();
      }
      for (const { attempt } of batch ?? []) attempt.sending();
    };
    try {
      const answer = await this.send(ids, { sending });
      this.hand(answer, batch ?? []);
    } catch (error) {
      for (const cancel of batch ?? this.takeBatch()) cancel.reject(error);
    }
    this.askForTurn();
  }

  private hand(answer: Answer, batch: readonly Cancel[]): void {
    const isShared = batch.length > 1;
    for (const cancel of batch) {
      const own = isShared ? answerFor(answer, cancel.id) : answer;
      if (!own && answer.status !== 429) remember(this.goAlone, cancel.id, true);
      cancel.resolve(own ?? answer);
    }
  }
}
