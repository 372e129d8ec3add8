import type { NodeParts } from '../runtime/palette-node';

/** As `keep`, but Node-RED waits for the state to reach the disk before it exits. `close` must not reject. */
export function keepUntilSaved({ node, keep, volatile }: NodeParts, close: () => Promise<void>): void {
  let closing: Promise<void> | undefined;
  const closeOnce = (): Promise<void> => (closing ??= close());
  keep(() => void closeOnce());
  if (!volatile) node.on('close', (done: () => void) => void closeOnce().then(done));
}
