import { writeFileSync } from 'node:fs';
import { nodeReference } from './build-help.mjs';

writeFileSync(new URL('../docs/nodes.md', import.meta.url), nodeReference());
