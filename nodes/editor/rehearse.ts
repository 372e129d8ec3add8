/** The questions before a rehearsal, for the connection's form and the sidebar. */
import { messageOf } from '../../src/model/errors';
import { formatNumber } from '../../src/model/format';
import type { JsonObject } from '../../src/model/wire';
import type { RehearsalPreview } from '../../src/rehearsal/types';
import type { Mode } from '../sidebar/view';
import type { Draft } from './draft';
import { ask, labelledBox } from './question';
import { post } from './request';
import { text } from './text';
import { stakesOf } from './venues';

export interface Rehearsed {
  title: string;
  connection: Draft & { mode?: Mode };
  /** What the box starts with. */
  symbol: string;
  /** Shows what is going on before the steps begin. Blank for nothing. */
  report(words: string, failed?: boolean): void;
  /** `draft` says that it runs on a form that is not deployed. */
  started(draft: boolean): void;
}

export const money = (amount: number, currency: string | null): string =>
  `${formatNumber(amount)} ${currency ?? ''}`.trim();

function send(target: Rehearsed, route: string, body: JsonObject, then: (reply: JsonObject) => void): void {
  target.report(text('connection.working'));
  post(`rehearsal/${route}`, { ...target.connection, ...body }).then(
    (reply) => {
      target.report('');
      then(reply);
    },
    (error: unknown) => target.report(messageOf(error), true),
  );
}

function start(target: Rehearsed, body: JsonObject): void {
  send(target, 'start', body, ({ draft }) => target.started(draft === true));
}

/** What the question names is sent back as the limit, so that no more can be spent than was agreed to. */
function askForOrders(target: Rehearsed, preview: RehearsalPreview & { mode: Mode }): void {
  const { symbol, quantity, mostCost, currency, mode } = preview;
  const request = { symbol, orders: true, maxValue: mostCost };
  ask({
    title: target.title,
    // The orders go to the venue from a paper or read-only connection too.
    stakes: stakesOf({ ...mode, trading: 'venue' }),
    words: text('rehearsal.ordersQuestion', {
      symbol,
      quantity: formatNumber(quantity),
      cost: money(mostCost, currency),
    }),
    answers: [{ label: text('rehearsal.answers.place'), act: () => start(target, { mode, request }) }],
  });
}

export function askToRehearse(target: Rehearsed): void {
  const { row, box } = labelledBox(text('sidebar.sell.symbol'), 'symbol', target.symbol);
  const body = (): JsonObject => ({ request: { symbol: box.val() } });
  const withOrders = {
    label: text('rehearsal.answers.withOrders'),
    act: () => send(target, 'preview', body(), (preview) => askForOrders(target, preview as never)),
  };
  const withoutOrders = { label: text('rehearsal.answers.withoutOrders'), act: () => start(target, body()) };
  ask({
    title: target.title,
    words: text('rehearsal.question'),
    inputs: [row],
    answers: [withOrders, withoutOrders],
  });
}
