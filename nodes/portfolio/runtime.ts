import type { Node, NodeAPI, NodeStatus } from 'node-red';
import { TickwireError, type Connection } from '../../src';
import { readCurrency, THROTTLE } from '../../src/account/portfolio/fields';
import { Portfolio, type Outage } from '../../src/account/portfolio/portfolio';
import type { PortfolioSource } from '../../src/account/portfolio/reader';
import { summaryOf } from '../../src/account/portfolio/summary';
import type { PortfolioTotal } from '../../src/account/portfolio/total';
import { toTickwireError } from '../../src/model/errors';
import { statePath } from '../../src/model/files';
import { formatNumber } from '../../src/model/format';
import { readList, readNumber } from '../../src/model/typed';
import { runningConnections } from '../connection/runtime';
import { raise, stateDir, type FlowMessage } from '../runtime/node';
import { afterStart, registerNode, type Behaviour, type NodeParts } from '../runtime/palette-node';
import { failureStatus, stateStatus, statusText } from '../runtime/status';
import { keepUntilSaved } from '../signals/closing';
import { signalStatus } from '../signals/status';

/** A message that asks for a total may have been some other event, whose marks must not stay on the answer. */
const EARLIER_MARKS = ['venue', 'environment', 'raw', 'snapshot', 'duplicate', 'redelivered', 'alert'];
const SET_TO_BACKTEST = 'One of its connections is set to backtest, which cannot be added up with others.';

function sourceOf(connection: Connection): PortfolioSource {
  const { id, declaration, environment, trading, account, credentials } = connection.settings;
  const onPaper = trading === 'paper' || trading === 'backtest';
  const hasLogin =
    environment === 'simulator' || !declaration.publicMarketData || Object.values(credentials).some(Boolean);
  const atVenue = hasLogin || trading === 'venue' ? 'venue' : 'none';
  return {
    id: [id, declaration.id, environment, onPaper ? 'paper' : account].join(' '),
    label: declaration.label,
    account: onPaper ? 'paper' : atVenue,
    connection,
  };
}

/** Each instance of a subflow has copies of the connections in it. Node-RED puts in their ids, but not inside a list. */
function ownCopyOf(id: string, node: Node): string {
  return runningConnections().find(({ z, properties }) => z === node.z && properties._alias === id)?.id ?? id;
}

function carry(msg: FlowMessage, payload: PortfolioTotal): FlowMessage {
  for (const mark of EARLIER_MARKS) delete msg[mark];
  return Object.assign(msg, { topic: 'portfolio', kind: 'portfolio', payload, summary: summaryOf(payload) });
}

function totalStatus(
  RED: NodeAPI,
  { value, currency, stale, unpriced }: PortfolioTotal,
  outages: Outage[],
): NodeStatus {
  const shown = value !== null && Math.abs(value) >= 100 ? Number(value.toFixed(2)) : Number(value?.toPrecision(6));
  const amount = `${value === null ? '-' : formatNumber(shown)} ${currency}`;
  if (stale) {
    const down = outages.map(({ label }) => label).join(', ');
    return { fill: 'yellow', shape: 'ring', text: `${statusText(RED, 'stale')} (${down}): ${amount}` };
  }
  if (unpriced.length === 0) return { fill: 'green', shape: 'dot', text: amount };
  return {
    fill: 'yellow',
    shape: 'dot',
    text: `${amount}, ${signalStatus(RED, 'unpriced', { count: unpriced.length })}`,
  };
}

function start(RED: NodeAPI, parts: NodeParts): Behaviour {
  const { node, properties, status, keep, clock, volatile, connect } = parts;
  const ids = readList(properties.connections, 'connections').map((id) => ownCopyOf(id, node));
  if (ids.length === 0) throw new TickwireError('config', 'Choose at least one connection in this node.');
  const currency = readCurrency(properties.currency);
  const everyMs = readNumber(properties.throttle, 'throttle', THROTTLE) * 1000;
  let connections: Connection[] = [];
  let outages: Outage[] = [];
  let failure: TickwireError | undefined;

  function onReading(latest: Outage[]): void {
    // The connection tells of its own outages. A refused price list would otherwise go unexplained.
    const known = outages.map((outage) => outage.failure.message);
    for (const { failure: cause } of latest) {
      if (cause.code !== 'offline' && !known.includes(cause.message)) raise(node, cause);
    }
    outages = latest;
    status.refresh();
  }

  function open(): Portfolio {
    connections = ids.map(connect);
    const sources = connections.map(sourceOf);
    if (sources.every(({ account }) => account === 'none')) {
      throw new TickwireError('config', 'No connection here has an account. Add a key, or set its Trading to paper.');
    }
    return new Portfolio({
      sources,
      currency,
      everyMs,
      clock,
      path: volatile ? null : statePath(stateDir(RED), `portfolio-${node.id}.json`),
      onTotal: (total) => node.send(carry({}, total)),
      onReading,
      onError: (error) => node.warn(error.message),
    });
  }

  /** Node-RED restarts the users of a changed connection, but a partial deploy misses those that list several. */
  const followsDeploys = !volatile && ids.length > 1;
  const owners = (): unknown[] => ids.map((id) => RED.nodes.getNode(id));
  let knownOwners = owners();

  function openOrWait(): Portfolio | undefined {
    try {
      failure = undefined;
      return open();
    } catch (error) {
      const cause = toTickwireError(error instanceof TickwireError ? error : SET_TO_BACKTEST, 'config');
      failure = cause;
      afterStart(keep, () => raise(node, cause));
      return undefined;
    }
  }

  let portfolio = followsDeploys ? openOrWait() : open();
  keepUntilSaved(parts, async () => portfolio?.close());

  function followDeploy(): void {
    if (owners().every((owner, index) => owner === knownOwners[index])) return;
    knownOwners = owners();
    void portfolio?.close();
    portfolio = openOrWait();
    status.refresh();
  }

  if (followsDeploys) {
    RED.events.on('flows:started', followDeploy);
    keep(() => void RED.events.off('flows:started', followDeploy));
  }

  async function input(msg: FlowMessage): Promise<FlowMessage> {
    if (!portfolio) throw toTickwireError(failure, 'config');
    return carry(msg, await portfolio.total());
  }

  function describe(): NodeStatus {
    if (failure) return failureStatus(RED, failure);
    const refused = connections.find(({ state }) => state.name === 'disconnected' && state.error?.code === 'auth');
    if (refused) return stateStatus(RED, refused.state);
    if (portfolio?.latest) return totalStatus(RED, portfolio.latest, outages);
    return { fill: 'yellow', shape: 'ring', text: signalStatus(RED, 'valuing') };
  }

  return { input, describe };
}

export function registerPortfolio(RED: NodeAPI): void {
  registerNode(RED, { type: 'tickwire-portfolio', start: (parts) => start(RED, parts), trades: true });
}
