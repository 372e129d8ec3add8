import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import typescript from 'typescript-eslint';

const forbidImports = (files, regex, message) => ({
  files,
  rules: { 'no-restricted-imports': ['error', { patterns: [{ regex, message }] }] },
});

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
  forbidImports(['src/**'], '^@?node-red|/nodes/', 'The core must run without Node-RED.'),
  forbidImports(
    ['src/simulator/**'],
    '^@?node-red|/nodes/|/venues/',
    'A mistake shared by a client and its simulator would pass unseen.',
  ),
);
