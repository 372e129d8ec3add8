import type { OrderState } from '../account/order-state';
import { TickwireError, toTickwireError } from '../model/errors';
import type { Order } from '../model/payloads';
import { quoted } from '../model/typed';
import type { BracketAnswer, OrderAnswer } from './answers';
import type { AccountParts } from './account-parts';
import { CancelAll } from './execution/cancel-all';
import type { Origin } from './execution/place';
import type { Exits } from './exits';
import type { ExitLoop } from './exits/exit-loop';
import { deny } from './request/amounts';
import {
  changesOrder,
  hasExits,
  readAmendment,
  readCancel,
  readCancelAll,
  readHoldingRequest,
  readOrderRequest,
  type Reference,
} from './request/read';

/** All that a flow can do to an account. It reads each request, and hands it to the orders, the brackets, or both. */
export class Actions {
  constructor(
    private readonly parts: AccountParts,
    private readonly exits: Exits,
  ) {}

  async place(payload: unknown, origin: Origin): Promise<OrderAnswer> {
    const request = readOrderRequest(payload);
    if (!hasExits(request)) return this.parts.placing.place(request, origin);
    return this.withBracket(await this.parts.placing.place(request, this.exits.opening.around(request.exits, origin)));
  }

  async check(payload: unknown, origin: Origin): Promise<OrderAnswer> {
    const request = readOrderRequest(payload);
    return this.parts.placing.check(
      request,
      hasExits(request) ? this.exits.opening.around(request.exits, origin) : origin,
    );
  }

  async protect(payload: unknown, origin: Origin): Promise<BracketAnswer> {
    return this.exits.opening.protect(readHoldingRequest(payload, 'protect'), origin);
  }

  async close(payload: unknown, origin: Origin): Promise<OrderAnswer> {
    return this.exits.closing.close(readHoldingRequest(payload, 'close'), origin);
  }

  async amend(payload: unknown, { limits }: Origin): Promise<OrderAnswer | BracketAnswer> {
    const { changing } = this.exits;
    const amendment = readAmendment(payload);
    const { actions, label } = this.parts.settings.declaration;
    const loop = changing.named(amendment);
    // An emitted order names all its terms, also when only its exits are to change.
    const isEntryOver = loop !== undefined && loop.state.entryRef === undefined;
    const amendsOrder = changesOrder(amendment) && !(isEntryOver && amendment.isEmitted && hasExits(amendment));
    if (amendsOrder && isEntryOver) {
      deny(
        `The entry of ${loop.state.id} is over, so only its exits can change. To sell a part, use close with a quantity.`,
      );
    }
    if (amendsOrder && !actions.includes('amend')) {
      throw new TickwireError('unsupported', `${label} cannot amend an order. Cancel it and place a new one.`);
    }
    if (!loop && hasExits(amendment))
      deny('There is no open bracket of that id. To put exits on a holding, use the action protect.');
    if (!loop) return this.parts.amending.amend(amendment, limits);

    const applyExits = await changing.prepare(loop, amendment);
    const entry = { ...amendment, id: '', clientOrderId: loop.state.id };
    const answer = amendsOrder ? await this.parts.amending.amend(entry, limits) : { duplicate: false };
    return { ...answer, bracket: await applyExits() };
  }

  /** `id` names a bracket or an order. Cancelling an entry leaves the exits of what has filled, and cancelling one exit the others. */
  async cancel(payload: unknown): Promise<OrderAnswer | BracketAnswer> {
    const { brackets, changing, book } = this.exits;
    const reference = readCancel(payload);
    const hasNoEntry = reference.id === '' && !this.parts.usedIds.holderOf(reference.clientOrderId);
    const bracketId = hasNoEntry ? reference.clientOrderId : reference.id;
    const loop = brackets.find(bracketId);
    if (loop && (hasNoEntry || reference.clientOrderId === ''))
      return { bracket: await changing.cancel(loop), duplicate: false };
    const ended = !loop && reference.clientOrderId === '' ? book.get(bracketId) : undefined;
    if (ended) deny(`The bracket ${quoted(ended.id)} is ${ended.status} already.`);
    const order = brackets.isIdle ? undefined : await this.knownOrder(reference);
    const owner = order && changing.restingFor(order);
    if (order && owner) {
      await changing.dropExit(owner, order);
      return { order: this.parts.lookup.payload(order), bracket: book.payload(owner.state), duplicate: false };
    }
    try {
      return this.withBracket(await this.parts.cancels.cancel(reference));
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
    const { brackets, changing, book } = this.exits;
    const { symbol, exits } = readCancelAll(payload);
    const loopsOn = (name: string | null): ExitLoop[] =>
      brackets.live.filter(({ state }) => state.symbol === (name ?? state.symbol));
    const hasExitsOn = (name: string | null): boolean =>
      book.live().some((bracket) => bracket.symbol === (name ?? bracket.symbol));
    const orders = new CancelAll({ ...this.parts, pending: this.parts.placing.pending }, hasExitsOn).run(symbol);
    if (!exits) return orders;

    const endBrackets = async (): Promise<Order[]> => {
      const { session } = await this.parts.access.atOnce();
      const loops = loopsOn(symbol === null ? null : (await session.resolve(symbol)).symbol);
      const legs = loops.flatMap(({ situation }) =>
        situation.allLegs.flatMap(({ order, stage }) => (order && stage === 'live' ? [order] : [])),
      );
      await Promise.all(loops.map((loop) => changing.cancel(loop)));
      return legs.map((leg) => this.parts.lookup.payload(leg));
    };
    return (await Promise.all([orders, endBrackets()])).flat();
  }

  /** Frees the orders of unknown outcome and their ids. */
  releaseOrders(): void {
    const { notify, lostOrders, journal } = this.parts;
    const orders = lostOrders.release();
    void journal.synced();
    if (orders > 0) notify('notice', `Orders of unknown outcome that no longer block anything: ${orders}.`);
  }

  /** Also confirms the brackets that wait for that. */
  release(): void {
    const { notify, journal } = this.parts;
    this.releaseOrders();
    const brackets = this.exits.changing.confirmAll();
    void journal.synced();
    if (brackets > 0) notify('notice', `Brackets that are confirmed, and go on: ${brackets}.`);
  }

  resetPaper(): void {
    const { paperAccount, outbox, orders, journal, holdings, closedTrades, notify } = this.parts;
    if (!paperAccount) throw new TickwireError('config', 'Only a paper account can be reset.');
    if (journal.isLockedOut) journal.requireSound();
    this.exits.brackets.cancelAtOnce('The paper account was reset.');
    holdings.forgetAll();
    paperAccount.reset();
    outbox.commit();
    orders.forgetAll();
    journal.note({ event: 'reset', time: journal.now() });
    closedTrades.fileSoon();
    void journal.synced();
    notify('notice', 'The paper account is back at its starting balances.');
  }

  /** Without asking the venue for it, which a cancel must not wait for. */
  private async knownOrder(reference: Reference): Promise<OrderState | undefined> {
    const { access, lookup } = this.parts;
    const instrument =
      reference.symbol === '' ? undefined : await (await access.atOnce()).session.resolve(reference.symbol);
    return lookup.known(reference, instrument?.symbol);
  }

  private withBracket(answer: OrderAnswer): OrderAnswer {
    const { book } = this.exits;
    const bracket = book.get(answer.order.clientOrderId ?? '');
    return bracket ? { ...answer, bracket: book.payload(bracket) } : answer;
  }
}
