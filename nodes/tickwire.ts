import type { NodeAPI } from 'node-red';
import { registerNodes } from './palette';
import { registerConnectionRoutes } from './routes/connection';
import { registerLoginRoutes } from './routes/login';

export = function register(RED: NodeAPI): void {
  registerNodes(RED);
  registerConnectionRoutes(RED);
  registerLoginRoutes(RED);
};
