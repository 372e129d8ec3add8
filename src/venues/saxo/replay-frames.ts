import type { FramePart } from '../../model/replay';
import { JSON_FORMAT, readEnvelopes } from './wire';

export function unpack(frame: Buffer): FramePart[] {
  const parts: FramePart[] = [];
  readEnvelopes(frame, ({ referenceId, payload, format }) =>
    parts.push({ name: referenceId, data: payload, opaque: format !== JSON_FORMAT }),
  );
  return parts;
}
