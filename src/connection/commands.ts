import { TickwireError } from '../model/errors';
import type { Command } from '../model/payloads';
import type { AccountMember } from '../trading/account-member';
import type { Line } from './line';
import type { Settings } from './settings';

function reportStatus({ health: { state }, control }: Line, { trading }: Settings, member: AccountMember): void {
  const { orders, unknownOrders } = member.account.queries.overview();
  const detail = {
    state: state.name,
    trading,
    halted: member.halt.reason !== null,
    openOrders: orders.length,
    unknownOrders: unknownOrders.map(({ clientOrderId }) => clientOrderId),
  };
  control.emit('status', control.describe(state)[0], { detail });
}

/** The control actions that take no time. `member` opens the account's files. */
export function runCommand(action: Command, line: Line, settings: Settings, member: () => AccountMember): void {
  switch (action) {
    case 'connect':
      line.access.retry();
      line.sessions.connect();
      return line.market.revive();
    case 'disconnect':
      return line.sessions.disconnect();
    case 'halt':
      return member().changeHalt(true);
    case 'unhalt':
      return member().changeHalt(false);
    case 'release':
      return member().account.actions.release();
    case 'resume':
      member().account.actions.releaseOrders();
      return member().changeHalt(false);
    case 'resetPaper':
      return member().account.actions.resetPaper();
    case 'status':
      return reportStatus(line, settings, member());
    default:
      throw new TickwireError('unsupported', `There is no action ${action}.`);
  }
}
