import { account } from '../account/editor';
import { alert } from '../alert/editor';
import { connection } from '../connection/editor';
import { control } from '../control/editor';
import { indicator } from '../indicator/editor';
import { market } from '../market/editor';
import { order } from '../order/editor';
import { countPortfoliosAsUsers, portfolio } from '../portfolio/editor';
import { query } from '../query/editor';
import { addSidebar, removeSidebar } from '../sidebar/editor';
import { redrawUsersOfChangedConnections, register } from './register';

register(connection, { onpaletteadd: addSidebar, onpaletteremove: removeSidebar });
for (const type of [market, indicator, alert, account, portfolio, order, query, control]) register(type);
redrawUsersOfChangedConnections();
countPortfoliosAsUsers();
