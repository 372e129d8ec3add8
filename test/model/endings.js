// Upheavals, of which a scenario may end with one. Each starts from a calm. One that leaves the venue's ledger or the
// flow's messages of no further use resolves with 'over'.
const { big } = require('../../dist/src/model/decimal');
const { hasStop } = require('./bracket-list');
const { NEVER_SILENT, SELLS_NOTHING } = require('./exit-checks');

const NOTICED_MS = 90_000;
const show = JSON.stringify;

/** Makes sure of a bracket with a stop. Resolves with all that hold something. */
async function openBrackets(run) {
  await run.take({ kind: 'enter', units: 1, stopLoss: 5, takeProfit: 12, isRound: true });
  await run.settle({ ms: NOTICED_MS });
  return run.brackets.live.filter(({ quantity }) => quantity > 0);
}

/** A venue purges its book for such an event. */
async function endPlainOrders({ world, histories }) {
  for (const history of histories.all.filter(({ line, isLive }) => isLive && !line.exit)) {
    history.wasCancelledByHand = true;
    world.exchange.cancel(history.latest.id);
  }
  await world.clock.advance(10_000);
}

async function split(run) {
  const { world, checks, brackets } = run;
  const { exchange, symbol, market, setup } = world;
  if (market.listing.base !== null || world.isMargined) return;
  await openBrackets(run);
  await endPlainOrders(run);
  const { splitRatio = '2', splitsWhileOff = setup.seed % 2 === 0 } = setup;
  const act = () => {
    for (const leg of brackets.legs()) checks.losing(leg);
    checks.splitting(splitRatio);
    exchange.split(symbol, splitRatio);
    for (const bracket of brackets.values()) bracket.worstPrice = undefined;
    checks.stops.priceMoved();
  };
  if (splitsWhileOff) await world.powerCycle({ offMs: 120_000 }, act);
  else act();
  await run.settle({ confirms: true, ms: NOTICED_MS });
}

/** The brackets are stopped out after the backup, so the restored journal takes them for open. */
async function restore(run) {
  const { world, checks, brackets } = run;
  await openBrackets(run);
  await endPlainOrders(run);
  const files = world.machine.disk.backup();
  run.crash();
  await run.settle({ ms: NOTICED_MS });
  const stopped = [...brackets.values()].filter(({ id }) => brackets.hasClosed(id));
  for (const bracket of stopped) bracket.doubt = 'a restored backup';
  const held = checks.held;
  await world.powerCycle({ offMs: 120_000, files, bootMs: NOTICED_MS });
  world.require(checks.held.eq(held), SELLS_NOTHING, `${held} became ${checks.held}`);
  for (const bracket of brackets.live.filter(({ id }) => brackets.get(id).doubt))
    world.require(bracket.status === 'unprotected', NEVER_SILENT, show(bracket));
  return 'over';
}

/** The venue knows no order any more. Each lost stop is told of, and its bracket can be closed. */
async function forget(run) {
  const { world, checks, brackets } = run;
  const rested = (await openBrackets(run)).filter((bracket) => brackets.wholeLeg(bracket, 'stop'));
  for (const leg of brackets.legs()) checks.losing(leg);
  const holding = world.holding();
  world.exchange.forgetOrders();
  world.ledger.transferred = holding;
  world.dropSockets();
  await world.clock.advance(NOTICED_MS);
  for (const { id, symbol } of rested) {
    const shown = () => brackets.live.find((bracket) => bracket.id === id);
    world.require(shown()?.status === 'unprotected', NEVER_SILENT, () => `${id}: ${show(shown())}`);
    const { error } = await world.ask('closePosition', { symbol, id });
    await world.clock.advance(10_000);
    world.require(!shown(), 'a bracket whose orders are forgotten can be closed', () => `${error} ${show(shown())}`);
  }
  return 'over';
}

/** The holding leaves with no sale, the price falls through the stops, and the holding comes back. */
async function withdrawal(run) {
  const { world, checks, brackets } = run;
  const { exchange, symbol, ledger } = world;
  const open = await openBrackets(run);
  await endPlainOrders(run);
  // Coins that an order has locked cannot leave, and Roxom ends its stops with the position.
  if (brackets.legs().length > 0 && world.venue.id !== 'saxo') return;
  const holding = world.holding();
  const transfer = (quantity, doubt) => {
    for (const { id } of open) brackets.get(id).doubt = doubt;
    ledger.transferred = ledger.transferred.plus(quantity);
    exchange.transfer(symbol, quantity.toFixed());
  };
  transfer(holding.neg(), 'a withdrawal');
  await world.clock.advance(NOTICED_MS);
  run.crash();
  await world.clock.advance(NOTICED_MS);
  for (const { id } of open) {
    const shown = brackets.live.find((bracket) => bracket.id === id);
    world.require(shown?.status === 'unprotected', NEVER_SILENT, () => `${id}: ${show(shown)}`);
  }
  transfer(holding, undefined);
  checks.stops.changed();
  await run.settle({ ms: NOTICED_MS });
}

/** The symbol takes only cancels, so a `close` could not replace the stops that it would cancel. */
async function cancelOnly(run) {
  const { world, checks } = run;
  const { exchange, symbol } = world;
  await openBrackets(run);
  exchange.changeRules(symbol, { cancelOnly: true });
  await world.clock.advance(10_000);
  await checks.stops.keepingStops(() => world.ask('closePosition', { symbol }));
  exchange.changeRules(symbol, { cancelOnly: false });
  await run.settle();
}

/** The step grows tenfold, and an amendment makes the exits rest anew. */
async function newStep(run) {
  const { world } = run;
  if (world.venue.id !== 'binance') return;
  const open = (await openBrackets(run)).filter(hasStop);
  await endPlainOrders(run);
  const step = big(world.market.listing.step).times(10).toFixed();
  for (const symbol of world.symbols) world.exchange.changeRules(symbol, { step });
  for (const { id } of open) {
    const index = run.brackets.live.findIndex((bracket) => bracket.id === id);
    await run.take({ kind: 'amend', index, takeProfit: 9 });
  }
  await world.calm();
  for (const bracket of run.brackets.live.filter(({ id }) => open.some((other) => other.id === id))) {
    const isOnStep = big(bracket.quantity).mod(step).eq(0);
    world.require(bracket.status === 'active' && isOnStep, 'a bracket follows its instrument', show(bracket));
  }
  run.crash();
  await world.calm(NOTICED_MS);
  const left = run.brackets.live.filter(hasStop);
  world.require(left.length === 0, 'a bracket follows its instrument', () => show(left));
  return 'over';
}

module.exports = { ENDINGS: { split, restore, forget, withdrawal, cancelOnly, newStep } };
