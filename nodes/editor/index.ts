import { account } from '../account/editor';
import { alert } from '../alert/editor';
import { connection } from '../connection/editor';
import { control } from '../control/editor';
import { market } from '../market/editor';
import { order } from '../order/editor';
import { query } from '../query/editor';
import { redrawUsersOfChangedConnections, register } from './register';

for (const type of [connection, market, alert, account, order, query, control]) register(type);
redrawUsersOfChangedConnections();
