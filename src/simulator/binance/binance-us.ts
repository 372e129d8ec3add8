import { NotOffered } from './errors';
import type { Method, Methods } from './method';

const ABSENT_METHODS = ['session.logon', 'orderList.place.oco', 'order.amend.keepPriority'];
const ABSENT_PARAMS = ['omitZeroBalances', 'showPermissionSets', 'symbolStatus'];

/** The methods as far as Binance.US documents them. */
export function asOnBinanceUs(methods: Methods): Methods {
  const narrowed = (name: string, method: Method): Method => ({
    ...method,
    run(params, session, key) {
      if (ABSENT_METHODS.includes(name)) throw new NotOffered(-1020, 'This operation is not supported.');
      if (ABSENT_PARAMS.some((param) => params.has(param)))
        throw new NotOffered(-1104, 'Not all sent parameters were read.');
      if (name === 'klines' && params.text('interval') === '1s') throw new NotOffered(-1120, 'Invalid interval.');
      return method.run(params, session, key);
    },
  });
  return Object.fromEntries(Object.entries(methods).map(([name, method]) => [name, narrowed(name, method)]));
}
