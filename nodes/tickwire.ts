import type { NodeAPI } from 'node-red';
import { registerAlert } from './alert/runtime';
import { registerConnection } from './connection/runtime';
import { registerControl } from './control/runtime';
import { registerMarket } from './market/runtime';
import { registerQuery } from './query/runtime';
import { registerConnectionRoutes } from './routes/connection';

export = function register(RED: NodeAPI): void {
  registerConnection(RED);
  registerMarket(RED);
  registerQuery(RED);
  registerControl(RED);
  registerAlert(RED);
  registerConnectionRoutes(RED);
};
