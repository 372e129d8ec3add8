import { isObject, type JsonObject } from '../../model/wire';
import type { GuessCheck, VenuePart } from '../../rehearsal/venue-part';
import { declaration } from './declaration';
import { rowsOf, tagOf, untagged } from './wire';

const DEMO = '[Demo]';
const STOP_WORDS = {
  held: 'It rested, and sold nothing.',
  ignored: 'It was taken for a plain sale.',
  refused: 'It was refused.',
};

const guesses: GuessCheck[] = [
  {
    name: 'hosts',
    claim: "Paritech's hosts are as documented.",
    after: 'login',
    environments: Object.keys(declaration.environments),
    settle: ({ outcome }) => (outcome === 'passed' ? [true, 'The login works there.'] : null),
  },
  {
    name: 'loginTellsTime',
    claim: "The login's ExpiryDate less its ExpiresIn, or else an open market's MarketTime, is Zenith's time.",
    after: 'clock',
    settle: ({ outcome }) => (outcome === 'passed' ? [true, "It agrees with this machine's clock."] : null),
  },
  {
    name: 'requestIdIsOurs',
    claim: "A request's ID equals our RequestID.",
    after: 'cancel',
    async settle({ session, limit }) {
      const Account = (await session.broker.identify?.())?.id;
      const data = { Account, OrderID: limit?.id };
      const records = rowsOf(await session.native({ controller: 'Trading', topic: 'QueryOrderAudit', data }));
      const ids = records.flatMap(({ Request }: JsonObject) => (isObject(Request) ? [String(Request.ID)] : []));
      if (ids.length === 0) return null;
      const isOurs = ids.some((id) => /^tw[0-9a-f]{20}$/.test(id));
      return [isOurs, `The audit log has ${isOurs ? 'our id' : 'ids of its own'}.`];
    },
  },
  {
    name: 'statusCodes',
    claim: "The code of a cancelled order can be told from the provider's list.",
    after: 'cancel',
    settle: ({ limit, error }) =>
      limit && !error ? [limit.status === 'cancelled', `It read as ${limit.status}.`] : null,
  },
  {
    name: 'netBalanceIsUnsettled',
    claim: 'NetBalance includes trades that have not settled.',
    after: 'exits',
    async settle({ session, balances, buy, instrument }) {
      const before = balances?.find(({ asset }) => asset === instrument?.currency);
      const after = (await session.broker.balances()).find(({ asset }) => asset === before?.asset);
      if (!before || !after || !buy?.averagePrice) return null;
      const hasFallen = before.total - Number(after.total) > (buy.filled * buy.averagePrice) / 2;
      return [hasFallen, `It has ${hasFallen ? '' : 'not '}fallen by the buy.`];
    },
  },
  {
    name: 'stopIsCondition',
    claim: 'A stop is a StopLoss condition on the last price.',
    after: 'stopOrder',
    settle: ({ stopOrder }) => (stopOrder ? [stopOrder === 'held', STOP_WORDS[stopOrder]] : null),
  },
];

export const part: VenuePart = {
  guesses,
  doubtsStops: true,
  exampleFor: (account) => untagged(declaration.exampleSymbol) + tagOf(account),
  isPlayMoney: (account, { symbol }) => tagOf(account) === DEMO && tagOf(symbol) === DEMO,
};
