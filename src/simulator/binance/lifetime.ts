import { every, type Clock } from '../../model/clock';
import type { Faults } from '../faults';
import type { Peer, Upgrade } from '../server';
import type { Violate } from '../violations';
import type { Window } from './limits';

const PING_MS = 20_000;
const PONG_DEADLINE_MS = 60_000;
const LIFE_MS = 24 * 3_600_000;

/** What both services need of their surroundings. */
export interface Host {
  clock: Clock;
  faults: Faults;
  violate: Violate;
}

export function cut(peer: Peer): void {
  peer.socket.close(1001);
}

/** Counts the attempt, and refuses it if it is one too many or asks for what is not simulated. */
export function admitUpgrade(upgrade: Upgrade, attempts: Window, { violate }: Host): boolean {
  attempts.add(1);
  const timeUnit = upgrade.url.searchParams.get('timeUnit');
  if (attempts.left < 0) {
    violate(`Made more than ${attempts.rule.limit} connection attempts in 5 minutes.`);
    upgrade.refuse(429, JSON.stringify({ code: -1034, msg: 'Too many connection attempts for IP.' }));
  } else if (timeUnit !== null && timeUnit !== 'MILLISECOND' && timeUnit !== 'millisecond') {
    upgrade.refuse(400, 'The simulator gives times in milliseconds only.');
  } else return true;
  return false;
}

/** Pings the client, drops it when its pongs stop, and ends the connection after 24 hours. */
export function superviseLife(peer: Peer, { clock, faults, violate }: Host): void {
  const unanswered = new Map<string, number>();
  const stopPings = every(clock, PING_MS, () => {
    // A client cannot answer pings that a silent network swallowed.
    if (faults.silent) return unanswered.clear();
    const [oldest = Infinity] = unanswered.values();
    if (clock.elapsed() - oldest < PONG_DEADLINE_MS) {
      const payload = String(clock.now());
      unanswered.set(payload, clock.elapsed());
      peer.ping(payload);
    } else if (peer.socket.readyState === peer.socket.OPEN) {
      violate('Sent no pong with the payload of a ping for a minute.');
      peer.socket.close(1008, 'Pong timeout');
    }
  });
  const stopCut = clock.after(LIFE_MS, () => cut(peer));
  peer.socket.on('pong', (payload) => {
    if (unanswered.has(payload.toString())) unanswered.clear();
  });
  peer.socket.on('close', () => {
    stopPings();
    stopCut();
  });
}
