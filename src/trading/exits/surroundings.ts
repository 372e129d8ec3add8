import type { Account } from '../../account/account';
import type { Clock } from '../../model/clock';
import { big, sum, type Big } from '../../model/decimal';
import type { Instrument } from '../../model/instrument';
import type { TimeInForce } from '../../model/payloads';
import { Pacer } from '../../transport/pacer';
import type { Exposure } from '../execution/exposure';
import type { BracketState } from '../journal/bracket-record';
import { holdingName } from '../journal/trade-record';
import { REPORTS_APART_MS, type Unclear } from '../trades/holding-check';
import type { HoldingChecks } from '../trades/holding-checks';
import { exitSide, present, signOf } from '../trades/trade';
import type { TradeLedger } from '../trades/trade-ledger';
import { openQuantity, type HoldingFacts, type VenueFacts } from './facts';

/** So many stops are cancelled in one call, and the orders that follow them all go out within an order's deadline. */
const STOPS_AT_ONCE = 4;

export interface SurroundingsContext {
  account: Pick<Account, 'venue'>;
  trades: TradeLedger;
  holdings: HoldingChecks;
  exposure: Exposure;
  timesInForce: readonly TimeInForce[];
  bracketsOn(holding: string): number;
  hasTurn(): boolean;
  clock: Clock;
}

/** The facts that brackets share. Those that take a walk through the open orders are worked out only if they are read. */
export class Surroundings {
  private lastRestLocally = false;
  private stopTurns: Pacer | undefined;

  constructor(private readonly context: SurroundingsContext) {}

  /** It stays known while the venue cannot be reached. */
  get restLocally(): boolean {
    const { venue } = this.context.account;
    if (venue) this.lastRestLocally = venue.broker.exits?.restLocally === true;
    return this.lastRestLocally;
  }

  /** A stop is making way for its sale or its successor. */
  takeStopTurn(): void {
    const gapMs = this.context.account.venue?.broker.exits?.orderGapMs;
    if (gapMs === undefined) return;
    this.stopTurns ??= new Pacer(this.context.clock, STOPS_AT_ONCE, (STOPS_AT_ONCE + 1) * gapMs);
    this.stopTurns.spend();
  }

  venue(instrument: Instrument): VenueFacts | undefined {
    const { account, exposure, timesInForce } = this.context;
    if (!account.venue) return undefined;
    const { exits, reportsInStep } = account.venue.broker;
    return {
      instrument,
      exits,
      timesInForce,
      reportsApartMs: reportsInStep ? 0 : REPORTS_APART_MS,
      hasTurn: this.context.hasTurn(),
      stopTurnMs: this.stopTurns?.wait() ?? 0,
      get hasRoomForStop(): boolean {
        const most = exits?.maxStops?.(instrument) ?? Infinity;
        return most === Infinity || exposure.stopsOn(instrument.symbol) < most;
      },
    };
  }

  holding(bracket: BracketState, instrument: Instrument | undefined, hasJustRead: boolean): HoldingFacts {
    const { account, trades, holdings, exposure } = this.context;
    const name = holdingName(bracket);
    const check = holdings.on(name);
    const side = exitSide(bracket.side);
    const isTiedUp = (): boolean => instrument !== undefined && this.isTiedUp(bracket, instrument);
    return {
      isFresh: hasJustRead || account.venue?.broker.reportsInStep === true,
      isShared: this.context.bracketsOn(name) > 1,
      shrankAt: check.shrankAt,
      get unclear(): Unclear | undefined {
        return check.unclear;
      },
      get isBehind(): boolean {
        return check.sums.isBehind;
      },
      get held(): Big {
        return check.sums.expected.times(signOf(bracket.side));
      },
      get free(): Big {
        return exposure.reducible(exposure.known(bracket), bracket, side).free;
      },
      get isTiedUp(): boolean {
        return isTiedUp();
      },
      get rivals(): string[] {
        const open = openQuantity(bracket, trades.recorded.get(bracket.trade));
        const staying = check.sums.expected.times(signOf(bracket.side)).minus(open);
        return instrument ? exposure.rivals(instrument, side, staying).map(({ ref }) => ref) : [];
      },
    };
  }

  private isTiedUp(bracket: BracketState, instrument: Instrument): boolean {
    const { trades, exposure } = this.context;
    const holding = exposure.known(bracket);
    const locked = exposure.lockedElsewhere(holding, instrument, exitSide(bracket.side));
    if (locked.eq(big(0))) return false;
    const guarded = trades.withExitsOn(holdingName(bracket));
    return holding.quantity
      .abs()
      .minus(locked)
      .lt(sum(guarded.map(present)));
  }
}
