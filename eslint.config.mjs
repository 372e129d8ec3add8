import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import typescript from 'typescript-eslint';

/** Each folder of the core, and the others that it may import. */
const LAYERS = {
  model: [],
  transport: ['model'],
  auth: ['model', 'transport'],
  market: ['model', 'transport'],
  signals: ['model', 'transport', 'market'],
  account: ['model', 'transport', 'market'],
  trading: ['model', 'transport', 'market', 'account'],
  backtest: ['model', 'market', 'account', 'trading'],
  connection: ['model', 'transport', 'auth', 'market', 'account', 'trading', 'venues', 'simulator'],
  venues: ['model', 'transport', 'auth', 'market'],
  // A mistake shared by a client and its simulator would pass unseen.
  simulator: ['model'],
};
const TRADING_LAYERS = {
  request: [],
  journal: ['request'],
  risk: ['request', 'journal'],
  execution: ['request', 'journal', 'risk'],
  trades: ['request', 'journal', 'execution'],
  exits: ['request', 'journal', 'risk', 'execution', 'trades'],
  upgrade: ['journal', 'trades', 'exits'],
  paper: ['request'],
};

const foldersAbove = (folder, layers = LAYERS) =>
  Object.keys(layers).filter((other) => other !== folder && !layers[folder].includes(other));

function layerRules(root, layers, alsoForbidden) {
  return Object.keys(layers).map((folder) => {
    const forbidden = [...foldersAbove(folder, layers), ...alsoForbidden].join('|');
    const patterns = [
      { regex: '^@?node-red|/nodes/', message: 'The core must run without Node-RED.' },
      { regex: `^(\\.\\./)+(${forbidden})(/|$)`, message: 'Imports run one way: see docs/architecture.md.' },
    ];
    return { files: [`${root}/${folder}/**`], rules: { 'no-restricted-imports': ['error', { patterns }] } };
  });
}

export default defineConfig(
  { ignores: ['dist/', '.demo/', '.cache/', '**/node_modules/'] },
  js.configs.recommended,
  { languageOptions: { globals: globals.node }, rules: { eqeqeq: 'error' } },
  { files: ['**/*.js'], languageOptions: { sourceType: 'commonjs' } },
  { files: ['test/**'], languageOptions: { globals: globals.mocha } },
  {
    files: ['**/*.ts'],
    extends: [typescript.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/switch-exhaustiveness-check': ['error', { considerDefaultExhaustiveForUnions: true }],
    },
  },
  {
    files: ['nodes/**/editor/*.ts', 'nodes/*/editor.ts', 'src/backtest/report/page/*.ts'],
    languageOptions: { parserOptions: { projectService: false, project: 'tsconfig.editor.json' } },
  },
  ...layerRules('src', LAYERS, []),
  ...layerRules('src/trading', TRADING_LAYERS, foldersAbove('trading')),
);
