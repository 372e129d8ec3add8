import type { ConnectionState } from '../connection/health';
import type { Settings } from '../connection/settings';
import type { MarketOptions } from '../market/options';
import type { MarketSubscription } from '../market/subscription';
import type { MarketListener } from '../market/tap';
import type { Release } from '../model/clock';
import type { AccountOverview, Channel, Control, OpenTrade } from '../model/payloads';
import type { Diagnosis, VenueSession } from '../model/venue';
import type { BracketAnswer, OrderAnswer } from '../trading/answers';
import type { ReportFile } from './report-file';

/** What a rehearsal uses of the class `Connection`, which imports it. `cancelAll` is left out on purpose. */
export interface Connection {
  readonly settings: Settings;
  readonly state: ConnectionState;
  readonly orderEventCount: number;
  open(): Release;
  diagnose(): Promise<Diagnosis>;
  query(name: string, args?: unknown): Promise<unknown>;
  useSession<T>(work: (session: VenueSession) => Promise<T>): Promise<T>;
  subscribe<C extends Channel>(options: MarketOptions, listener: MarketListener<C>): MarketSubscription;
  act<A extends OrderAnswer | BracketAnswer>(
    action: 'place' | 'amend' | 'cancel' | 'close',
    request: unknown,
    by: string,
  ): Promise<A>;
  command(name: 'release'): unknown;
  placedBy(clientOrderId: string): string | undefined;
  overview(): AccountOverview | null;
  openTrades(): OpenTrade[];
  recentEvents(): Control[];
  startReport(): ReportFile;
  close(): Promise<void>;
}
