import { messageOf } from '../../../src/model/errors';
import type { Bracket, Order, Position } from '../../../src/model/payloads';
import type { JsonObject } from '../../../src/model/wire';
import { ask, labelledBox } from '../../editor/question';
import { askToRehearse } from '../../editor/rehearse';
import { get, post } from '../../editor/request';
import { shown, text } from '../../editor/text';
import { findVenue, stakesOf } from '../../editor/venues';
import type { ConnectionView } from '../view';
import { describeOrder } from './lines';
import { amount, clockTime } from './parts';

export function titleOf({ name, mode, inSubflow }: ConnectionView): string {
  const venue = `${findVenue(mode.venue)?.label ?? mode.venue} ${mode.environment}`;
  const title = name ? `${name} (${venue})` : venue;
  return inSubflow ? text('sidebar.inSubflow', { title }) : title;
}

/** What a card's buttons do. Each reports its outcome in `outcome`. */
export class Actions {
  readonly outcome = $('<div class="tickwire-outcome" role="status">');

  constructor(
    private readonly view: () => ConnectionView,
    private readonly changed: () => void,
  ) {}

  /** It asks nothing: it trades nothing, and may be urgent. */
  halt(): void {
    this.send(this.view(), 'command', { action: 'halt' });
  }

  unhalt(): void {
    this.ask('unhalt', {}, (view) => this.send(view, 'command', { action: 'unhalt' }));
  }

  release(): void {
    this.askToRelease('release');
  }

  confirm(): void {
    this.askToRelease('confirm');
  }

  /** One command frees the unknown orders and confirms the brackets, so the question names all that waits. */
  private askToRelease(asked: 'release' | 'confirm'): void {
    const { unknownOrders = [], unconfirmed = [] } = this.view().account ?? {};
    const question = unknownOrders.length > 0 && unconfirmed.length > 0 ? 'releaseAndConfirm' : asked;
    this.ask(question, { ids: unconfirmed.join(', ') }, (view) => this.send(view, 'command', { action: 'release' }));
  }

  adopt(): void {
    const symbols = this.view().adoptable.join(', ');
    this.ask('adopt', { symbols }, (view) => this.send(view, 'command', { action: 'adopt' }));
  }

  cancel(order: Order): void {
    const { id, clientOrderId, symbol } = order;
    const request = id === null ? { clientOrderId, symbol } : { id, symbol };
    const isExit = this.view().account?.brackets.some((bracket) => clientOrderId?.startsWith(`${bracket.id}/`));
    const cancel = (view: ConnectionView): void => this.trade(view, 'order/cancel', request);
    this.ask(isExit ? 'cancelExit' : 'cancel', { order: describeOrder(order) }, cancel);
  }

  removeExits({ id, symbol, quantity }: Bracket): void {
    const remove = (view: ConnectionView): void => this.send(view, 'order/cancel', { id });
    this.ask('removeExits', { symbol, quantity: amount(quantity) }, remove);
  }

  closePosition({ symbol, quantity }: Position): void {
    this.ask('close', { symbol, quantity: amount(quantity) }, (view) => this.trade(view, 'position/close', { symbol }));
  }

  /** Only what the bracket covers: the account may hold more of that symbol. */
  closeBracket({ id, symbol, quantity }: Bracket): void {
    const close = (view: ConnectionView): void => this.trade(view, 'position/close', { id, symbol, quantity });
    this.ask('close', { symbol, quantity: amount(quantity) }, close);
  }

  /** A balance names an asset, and not the pair in which to sell it. */
  sellHolding(): void {
    const symbol = labelledBox(text('sidebar.sell.symbol'), 'symbol', this.view().account?.fills.at(-1)?.symbol ?? '');
    const quantity = labelledBox(text('sidebar.sell.quantity'), 'quantity', '');
    const sell = (view: ConnectionView): void =>
      this.trade(view, 'position/close', { symbol: symbol.box.val(), quantity: quantity.box.val() });
    this.ask('sell', {}, sell, [symbol.row, quantity.row]);
  }

  rehearse(): void {
    const view = this.view();
    const { id, mode, rehearsal } = view;
    askToRehearse({
      title: titleOf(view),
      connection: { id, mode },
      symbol: rehearsal?.latest?.symbol ?? findVenue(mode.venue)?.exampleSymbol ?? '',
      report: (words, failed) => this.report(words, failed),
      started: this.changed,
    });
  }

  saveDiagnostics(): void {
    this.send(this.view(), 'diagnostics', {}, ({ file }) => text('sidebar.saved', { file: shown(file) }));
  }

  startBacktest(): void {
    this.send(this.view(), 'backtest/start', {});
  }

  stopBacktest(): void {
    this.send(this.view(), 'backtest/stop', {});
  }

  /** A link would carry no login, so the report is fetched. Its frame keeps its script away from the editor's token. */
  openReport(): void {
    // A window that is opened after the request would be taken for a pop-up.
    const page = window.open('', '_blank');
    if (!page) return this.report(text('sidebar.popupBlocked'), true);
    page.opener = null;
    page.document.title = text('sidebar.reportTitle');
    get(`backtest/report?id=${encodeURIComponent(this.view().id)}`).then(
      (html) => {
        const frame = page.document.createElement('iframe');
        frame.setAttribute('sandbox', 'allow-scripts allow-downloads');
        frame.style.cssText = 'position: fixed; inset: 0; width: 100%; height: 100%; border: 0';
        frame.srcdoc = html;
        page.document.body.append(frame);
      },
      (error: unknown) => {
        page.close();
        this.report(messageOf(error), true);
      },
    );
  }

  /** `act` gets the connection as the question described it. */
  private ask(key: string, inserts: JsonObject, act: (view: ConnectionView) => void, inputs: JQuery[] = []): void {
    const view = this.view();
    ask({
      title: titleOf(view),
      stakes: stakesOf({ ...view.mode }),
      words: text(`sidebar.questions.${key}`, inserts),
      inputs,
      answers: [{ label: text(`sidebar.answers.${key}`), act: () => act(view) }],
    });
  }

  private trade(view: ConnectionView, route: string, request: JsonObject): void {
    this.send(view, route, request, ({ symbol, status }) =>
      text('sidebar.orderIs', { symbol: shown(symbol), status: shown(status), time: clockTime(Date.now()) }),
    );
  }

  private send(
    view: ConnectionView,
    route: string,
    request: JsonObject,
    describe?: (reply: JsonObject) => string,
  ): void {
    this.report(text('connection.working'));
    void post(route, { id: view.id, mode: view.mode, request })
      .then(
        (reply) => this.report(describe?.(reply) ?? ''),
        (error: unknown) => this.report(messageOf(error), true),
      )
      .then(this.changed);
  }

  private report(words: string, failed = false): void {
    this.outcome.text(words).toggleClass('tickwire-alarming', failed);
  }
}
