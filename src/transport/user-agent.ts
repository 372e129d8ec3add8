import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { asObject, asString, parseJson } from '../model/wire';

const manifest = asObject(parseJson(readFileSync(join(__dirname, '../../../package.json'))), 'package.json');

export const USER_AGENT = `Tickwire/${asString(manifest.version, 'version')}`;
