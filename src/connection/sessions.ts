import { setMaxListeners } from 'node:events';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { closedError, type Clock, type Release } from '../model/clock';
import { TickwireError, toTickwireError } from '../model/errors';
import type { Link, SessionAccess, VenueSession } from '../model/venue';
import type { Health } from './health';

/** A redeployed node comes back within this time, and finds its connection still open. */
const LINGER_MS = 5000;

type Attach = (session: VenueSession) => Release;

interface Run {
  lifetime: AbortController;
  opened: Promise<VenueSession>;
  session?: VenueSession;
  links: Set<Link>;
}

export interface SessionFactory {
  open(signal: AbortSignal, link: () => Link): Promise<VenueSession>;
  /** Called after all users have detached and before the session closes. */
  ending(): void;
}

/** Opens a session on first use, and closes it a little after the last. */
export class Sessions implements SessionAccess {
  private readonly users = new Map<{ attach: Attach }, Release | undefined>();
  private run: Run | undefined;
  private refusal: TickwireError | undefined;
  private closed = false;
  private closing: Promise<unknown> = Promise.resolve();
  private cancelLinger: Release | undefined;

  constructor(
    private readonly factory: SessionFactory,
    private readonly health: Health,
    private readonly clock: Clock,
  ) {}

  each(attach: Attach): Release {
    const user = { attach };
    this.cancelLinger?.();
    this.users.set(user, undefined);
    if (this.run?.session) this.users.set(user, attach(this.run.session));
    else this.start();
    return () => {
      const detach = this.users.get(user);
      if (!this.users.delete(user)) return;
      detach?.();
      if (this.users.size > 0 || !this.run) return;
      this.cancelLinger?.();
      this.cancelLinger = this.clock.after(LINGER_MS, () => this.stop({ name: 'idle' }));
    };
  }

  hold(): Release {
    return this.each(() => () => undefined);
  }

  async use<T>(work: (session: VenueSession) => Promise<T>): Promise<T> {
    const release = this.hold();
    try {
      if (!this.run) throw this.refusal ?? closedError();
      return await work(await this.run.opened);
    } finally {
      release();
    }
  }

  /** Tries at once, with a new session, unless all is well or under way. */
  connect(): void {
    if (this.closed) return;
    this.refusal = undefined;
    if (this.health.state.name === 'disconnected') this.stop({ name: 'idle' });
    this.run?.session?.revive?.();
    if (this.users.size > 0) this.start();
  }

  /** A new login replaces the session that ran on the old one. */
  restart(): void {
    if (!this.run) return;
    this.stop({ name: 'idle' });
    if (this.users.size > 0) this.start();
  }

  disconnect(): void {
    if (this.refusal) return;
    this.refusal = new TickwireError('offline', 'The flow has disconnected. Send "connect" to a control node.');
    this.stop({ name: 'disconnected', error: null });
  }

  async close(): Promise<void> {
    this.closed = true;
    this.refusal = closedError();
    this.stop({ name: 'idle' });
    await this.closing;
  }

  private start(): void {
    if (this.run || this.refusal) return;
    const lifetime = new AbortController();
    // Each request that waits for its turn listens to it.
    setMaxListeners(0, lifetime.signal);
    const links = new Set<Link>();
    const link = (): Link => {
      const made = this.health.link();
      if (lifetime.signal.aborted) made.release();
      else links.add(made);
      return { ...made, release: () => (links.delete(made) ? made.release() : undefined) };
    };
    const opening = link();
    // Waiting a turn lets every node of a deploy listen before the first event. Some venues allow one socket at a time.
    const opened = Promise.all([this.closing, nextTurn()]).then(() => {
      if (lifetime.signal.aborted) throw closedError();
      this.health.reset({ name: 'connecting' });
      return this.factory.open(lifetime.signal, link);
    });
    const run: Run = { lifetime, opened, links };
    this.run = run;
    opened
      .then((session) => {
        if (this.run !== run) return;
        run.session = session;
        for (const user of [...this.users.keys()]) if (this.users.has(user)) this.users.set(user, user.attach(session));
        opening.release();
      })
      .catch((error: unknown) => opening.down(toTickwireError(error, 'config')));
  }

  private stop(state: Health['state']): void {
    const { run } = this;
    this.run = undefined;
    this.cancelLinger?.();
    this.health.reset(state);
    if (!run) return;
    for (const [user, detach] of this.users) {
      this.users.set(user, undefined);
      detach?.();
    }
    this.factory.ending();
    for (const link of run.links) link.release();
    run.lifetime.abort();
    const ended = run.session?.close() ?? run.opened.then((session) => session.close());
    this.closing = Promise.allSettled([this.closing, ended]).then(() => undefined);
  }
}
