import type { AccountOverview } from '../../../src/model/payloads';
import { isRisky } from '../../editor/banner';
import { text } from '../../editor/text';
import { findVenue, stakesOf } from '../../editor/venues';
import type { ConnectionView } from '../view';
import { Actions, titleOf } from './actions';
import { backtestLines } from './backtest';
import { balanceLine, bracketLine, eventLine, fillLine, orderLine, positionLine } from './lines';
import { button, Region, Section } from './parts';
import { RehearsalPanel, rehearsalNote } from './rehearsal';

const canTrade = ({ mode, state }: ConnectionView): boolean =>
  state !== 'broken' && (mode.trading === 'paper' || mode.trading === 'venue');

/** What needs a person, in sentences. */
function warningsOf({ trouble, account, adoptable }: ConnectionView): string[] {
  const warnings = trouble === null ? [] : [trouble];
  if (account?.halted) warnings.push(text('sidebar.halted'));
  if (account?.unknownOrders.length) warnings.push(text('sidebar.unknown'));
  if (account?.brackets.some(({ status }) => status === 'unprotected')) warnings.push(text('sidebar.unprotected'));
  if (adoptable.length > 0) warnings.push(text('sidebar.adoptable', { symbols: adoptable.join(', ') }));
  return warnings;
}

function accountNote({ account, backtest, state }: ConnectionView): string {
  if (backtest || state === 'broken') return '';
  if (!account) return text('sidebar.noAccount');
  return account.current ? '' : text('sidebar.notCurrent');
}

/** One connection in the sidebar. */
export class Card {
  readonly element = $('<details class="tickwire-card">');
  private wasUsed = false;
  private view!: ConnectionView;
  private readonly actions: Actions;
  private readonly heading = new Region($('<summary>'));
  private readonly notes = new Region();
  private readonly buttons = new Region($('<div class="tickwire-buttons">'));
  private readonly backtest = new Region();
  private readonly rehearsal = new RehearsalPanel();
  private readonly sections = {
    unknownOrders: new Section('unknownOrders'),
    brackets: new Section('brackets'),
    orders: new Section('orders'),
    positions: new Section('positions'),
    balances: new Section('balances'),
    fills: new Section('fills'),
    events: new Section('events'),
  };

  constructor(changed: () => void) {
    this.actions = new Actions(() => this.view, changed);
    const sections = Object.values(this.sections).map(({ element }) => element);
    const body = [
      this.notes.element,
      this.buttons.element,
      this.actions.outcome,
      this.backtest.element,
      this.rehearsal.element,
      ...sections,
    ];
    this.element.append(this.heading.element, $('<div class="tickwire-card-body">').append(body));
  }

  show(view: ConnectionView): void {
    this.view = view;
    const { backtest, events } = view;
    this.element.attr('data-connection', view.id);
    this.unfoldOnceUsed(view);
    this.showHeading(view);
    this.showButtons(view);
    this.backtest.show(backtest, () => (backtest ? backtestLines(backtest) : []));
    this.rehearsal.show(view);
    this.showAccount(view.account, canTrade(view));
    this.sections.events.show(events.toReversed(), eventLine);
  }

  /** Imported flows leave many connections that nothing uses. */
  private unfoldOnceUsed({ state, backtest, adoptable }: ConnectionView): void {
    if (this.wasUsed || (state === 'idle' && !backtest && adoptable.length === 0)) return;
    this.wasUsed = true;
    this.element.prop('open', true);
  }

  private showHeading(view: ConnectionView): void {
    const stakes = stakesOf({ ...view.mode });
    const warnings = warningsOf(view);
    const note = accountNote(view);
    const state = text(`sidebar.states.${view.state}`);
    this.element.toggleClass('tickwire-real', isRisky(stakes));
    const unproved = isRisky(stakes) ? rehearsalNote(view) : null;
    this.heading.show([titleOf(view), stakes, state, warnings.length, unproved], () => [
      $('<span class="tickwire-title">').text(titleOf(view)),
      $('<span class="tickwire-mode">').text(text(`stakes.${stakes}.mode`)),
      $('<span class="tickwire-state">').attr('data-state', view.state).text(state),
      $('<span class="tickwire-unrehearsed">').text(unproved?.badge ?? ''),
      // A folded card must still show that something is wrong.
      $('<i class="fa fa-exclamation-triangle">').prop('hidden', warnings.length === 0),
    ]);
    this.notes.show([warnings, note, unproved], () => [
      ...warnings.map((warning) => $('<p class="tickwire-alarming">').text(warning)),
      $('<p>').text(unproved?.advice ?? ''),
      $('<p class="tickwire-hint">').text(note),
    ]);
  }

  private showButtons(view: ConnectionView): void {
    const { actions } = this;
    const { account, backtest } = view;
    const trades = canTrade(view);
    const hasPositions = findVenue(view.mode.venue)?.accountKinds.includes('position') ?? true;
    const isRunning = backtest?.state === 'running';
    const canRehearse = view.rehearsal !== null && view.rehearsal.latest?.finishedAt !== null;
    const all = [
      { key: 'halt', offered: trades && !account?.halted, press: () => actions.halt() },
      { key: 'unhalt', offered: account?.halted, press: () => actions.unhalt() },
      { key: 'release', offered: account?.unknownOrders.length, press: () => actions.release() },
      { key: 'confirm', offered: account?.unconfirmed.length, press: () => actions.confirm() },
      { key: 'adopt', offered: view.adoptable.length, press: () => actions.adopt() },
      { key: 'sell', offered: trades && account !== null && !hasPositions, press: () => actions.sellHolding() },
      { key: 'run', offered: backtest !== null && !isRunning, press: () => actions.startBacktest() },
      { key: 'stop', offered: isRunning, press: () => actions.stopBacktest() },
      { key: 'report', offered: backtest?.hasReport, press: () => actions.openReport(), permission: 'tickwire.read' },
      { key: 'rehearse', offered: canRehearse, press: () => actions.rehearse() },
      { key: 'diagnostics', offered: view.state !== 'broken', press: () => actions.saveDiagnostics() },
    ];
    const offers = all.filter(({ offered }) => offered);
    this.buttons.show(offers, () => offers.map(({ key, press, permission }) => button(key, press, permission)));
  }

  private showAccount(account: AccountOverview | null, trades: boolean): void {
    const { sections, actions } = this;
    const offer = (key: string, press: () => void): JQuery[] => (trades ? [button(key, press)] : []);
    const { unknownOrders = [], brackets = [], orders = [], positions = [], balances = [], fills = [] } = account ?? {};
    sections.unknownOrders.show(unknownOrders, orderLine);
    sections.brackets.show(brackets, (bracket) => ({
      ...bracketLine(bracket),
      buttons: [
        ...(bracket.quantity > 0 ? offer('close', () => actions.closeBracket(bracket)) : []),
        ...offer('removeExits', () => actions.removeExits(bracket)),
      ],
    }));
    sections.orders.show(orders, (order) => ({
      ...orderLine(order),
      buttons: offer('cancel', () => actions.cancel(order)),
    }));
    sections.positions.show(positions, (position) => ({
      ...positionLine(position),
      buttons: offer('close', () => actions.closePosition(position)),
    }));
    sections.balances.show(balances, balanceLine);
    sections.fills.show(fills.toReversed(), fillLine);
  }
}
