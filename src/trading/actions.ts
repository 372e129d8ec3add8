import type { VenueDeclaration } from '../model/declaration';
import { TickwireError, toTickwireError } from '../model/errors';
import type { Order } from '../model/payloads';
import { quoted } from '../model/typed';
import type { Notify } from '../model/venue';
import type { BracketAnswer, OrderAnswer } from './answers';
import { CancelAll } from './execution/cancel-all';
import type { Origin } from './execution/place';
import type { Brackets } from './exits/brackets';
import type { BracketState } from './journal/bracket-record';
import type { OrderPath } from './order-path';
import { deny } from './request/amounts';
import {
  changesOrder,
  hasExits,
  readAmendment,
  readCancel,
  readCancelAll,
  readHoldingRequest,
  readOrderRequest,
} from './request/read';

/** Reads each action's request, and hands it to the orders, the brackets, or both. */
export class Actions {
  constructor(
    private readonly declaration: VenueDeclaration,
    private readonly path: OrderPath,
    private readonly brackets: Brackets,
    private readonly notify: Notify,
  ) {}

  async place(payload: unknown, origin: Origin): Promise<OrderAnswer> {
    const request = readOrderRequest(payload);
    if (!hasExits(request)) return this.warnOfExits(await this.path.placing.place(request, origin));
    return this.withBracket(
      await this.path.placing.place(request, this.brackets.opening.around(request.exits, origin)),
    );
  }

  async check(payload: unknown, origin: Origin): Promise<OrderAnswer> {
    const request = readOrderRequest(payload);
    return this.path.placing.check(
      request,
      hasExits(request) ? this.brackets.opening.around(request.exits, origin) : origin,
    );
  }

  async protect(payload: unknown, origin: Origin): Promise<BracketAnswer> {
    return this.brackets.opening.protect(readHoldingRequest(payload, 'protect'), origin);
  }

  async close(payload: unknown, origin: Origin): Promise<OrderAnswer> {
    return this.brackets.closing.close(readHoldingRequest(payload, 'close'), origin);
  }

  async amend(payload: unknown, { limits }: Origin): Promise<OrderAnswer | BracketAnswer> {
    const { changing } = this.brackets;
    const amendment = readAmendment(payload);
    const { actions, label } = this.declaration;
    const keeper = changing.named(amendment);
    // An emitted order names all its terms, also when only its exits are to change.
    const isEntryOver = keeper !== undefined && !keeper.progress.entry;
    const amendsOrder = changesOrder(amendment) && !(isEntryOver && amendment.isEmitted && hasExits(amendment));
    if (amendsOrder && isEntryOver) {
      deny(
        `The entry of ${keeper.state.id} is over, so only its exits can change. To sell a part, use close with a quantity.`,
      );
    }
    if (amendsOrder && !actions.includes('amend')) {
      throw new TickwireError('unsupported', `${label} cannot amend an order. Cancel it and place a new one.`);
    }
    if (!keeper && hasExits(amendment))
      deny('There is no open bracket of that id. To put exits on a holding, use the action protect.');
    if (!keeper) return this.path.amending.amend(amendment, limits);

    const applyExits = await changing.prepare(keeper, amendment);
    const entry = { ...amendment, id: '', clientOrderId: keeper.state.id };
    const answer = amendsOrder ? await this.path.amending.amend(entry, limits) : { duplicate: false };
    return { ...answer, bracket: await applyExits() };
  }

  /** `id` names a bracket or an order. Cancelling an entry leaves the exits of what has filled. */
  async cancel(payload: unknown): Promise<OrderAnswer | BracketAnswer> {
    const { engine, changing, book } = this.brackets;
    const reference = readCancel(payload);
    const hasNoEntry = reference.id === '' && !this.path.usedIds.holderOf(reference.clientOrderId);
    const bracketId = hasNoEntry ? reference.clientOrderId : reference.id;
    const keeper = engine.find(bracketId);
    if (keeper && (hasNoEntry || reference.clientOrderId === ''))
      return { bracket: await changing.cancel(keeper), duplicate: false };
    const ended = !keeper && reference.clientOrderId === '' ? book.get(bracketId) : undefined;
    if (ended) deny(`The bracket ${quoted(ended.id)} is ${ended.status} already.`);
    try {
      return this.withBracket(await this.path.cancels.cancel(reference));
    } catch (thrown) {
      const error = toTickwireError(thrown);
      const { id } = changing.named(reference)?.state ?? {};
      if (id === undefined || error.cause.status !== 'filled') throw thrown;
      throw new TickwireError(
        error.code,
        `${error.message} Its exits stay. To end them, cancel with id ${quoted(id)}.`,
        error.cause,
      );
    }
  }

  async cancelAll(payload: unknown): Promise<Order[]> {
    const { engine, changing, book } = this.brackets;
    const { symbol, exits } = readCancelAll(payload);
    const keepersOn = (name: string | null): typeof engine.live =>
      engine.live.filter(({ state }) => state.symbol === (name ?? state.symbol));
    const hasExitsOn = (name: string | null): boolean =>
      book.live().some((bracket) => bracket.symbol === (name ?? bracket.symbol));
    const orders = new CancelAll(this.path.cancelAll, hasExitsOn).run(symbol);
    if (!exits) return orders;

    const endBrackets = async (): Promise<Order[]> => {
      const { session } = await this.path.access.atOnce();
      const keepers = keepersOn(symbol === null ? null : (await session.resolve(symbol)).symbol);
      const legs = keepers.flatMap(({ progress }) =>
        progress.legs.flatMap(({ order, stage }) => (order && stage === 'live' ? [order] : [])),
      );
      await Promise.all(keepers.map((keeper) => changing.cancel(keeper)));
      return legs.map((leg) => this.path.lookup.payload(leg));
    };
    return (await Promise.all([orders, endBrackets()])).flat();
  }

  /** With other coins in the account, nothing shows that a plain sale was meant to end a bracket. */
  private warnOfExits(answer: OrderAnswer): OrderAnswer {
    const { symbol, side } = answer.order;
    const isAgainst = ({ symbol: own, side: entry, base }: BracketState): boolean =>
      own === symbol && entry !== side && base !== undefined;
    const bracket = this.brackets.engine.live.map(({ state }) => state).find(isAgainst);
    if (bracket && !answer.duplicate) {
      const risk = `its exits stay for as long as the account holds enough ${bracket.base}, and would sell that`;
      this.notify(
        'notice',
        `A plain sale does not end the bracket ${bracket.id}: ${risk}. To end it, use the action close.`,
        { symbol },
      );
    }
    return answer;
  }

  private withBracket(answer: OrderAnswer): OrderAnswer {
    const { book } = this.brackets;
    const bracket = book.get(answer.order.clientOrderId ?? '');
    return bracket ? { ...answer, bracket: book.payload(bracket) } : answer;
  }
}
