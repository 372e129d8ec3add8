import type { Peer } from '../server';
import type { Host } from './lifetime';

/** Sends frames as one socket of that speed would deliver them: in order, so that a large one holds up the rest. */
export function slowSender(peer: Peer, bytesPerSecond: number, { faults }: Host): (frame: string) => void {
  const queue: string[] = [];
  const carryFirst = (): void => {
    const [frame] = queue;
    if (frame === undefined) return;
    faults.later((Buffer.byteLength(frame) / bytesPerSecond) * 1000, () => {
      peer.send(frame);
      queue.shift();
      carryFirst();
    });
  };
  return (frame) => {
    if (queue.push(frame) === 1) carryFirst();
  };
}
