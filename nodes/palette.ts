import type { NodeAPI } from 'node-red';
import { registerAccount } from './account/runtime';
import { registerAlert } from './alert/runtime';
import { registerConnection } from './connection/runtime';
import { registerControl } from './control/runtime';
import { registerIndicator } from './indicator/runtime';
import { registerMarket } from './market/runtime';
import { registerOrder } from './order/runtime';
import { registerPortfolio } from './portfolio/runtime';
import { registerQuery } from './query/runtime';

export function registerNodes(RED: NodeAPI): void {
  registerConnection(RED);
  registerMarket(RED);
  registerAccount(RED);
  registerOrder(RED);
  registerQuery(RED);
  registerControl(RED);
  registerAlert(RED);
  registerIndicator(RED);
  registerPortfolio(RED);
}
