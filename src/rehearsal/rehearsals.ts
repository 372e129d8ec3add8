import type { Connection } from '../connection/connection';
import { TickwireError } from '../model/errors';
import type { Rehearsal, RehearsalOverview, RehearsalPreview } from './types';

/** The rehearsals of one connection. */
export class Rehearsals {
  constructor(private readonly connection: Connection) {}

  overview(): RehearsalOverview {
    const { declaration, environment } = this.connection.settings;
    const realMoney = environment !== 'simulator' && !declaration.playMoney.includes(environment);
    return { latest: null, realMoney, passedAt: null, passedWithOrdersAt: null };
  }

  preview(request: unknown): Promise<RehearsalPreview> {
    return Promise.reject(this.missing(request));
  }

  start(request: unknown): Promise<{ finished: Promise<Rehearsal> }> {
    return Promise.reject(this.missing(request));
  }

  private missing(request: unknown): TickwireError {
    return new TickwireError('unsupported', 'There are no steps to rehearse.', { request });
  }
}
