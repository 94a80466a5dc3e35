import { fileURLToPath } from 'node:url';
import js from '@eslint/js';
import { createNodeResolver, importX } from 'eslint-plugin-import-x';
import { defineConfig, globalIgnores } from 'eslint/config';
import tseslint from 'typescript-eslint';

const BELOW_DIALECTS = ['compiler', 'engine'];
const SHARED = ['compiler', 'engine', 'core', 'session'];

/** The workspace packages that each package's source may import. `athanor` and `testing` may import any. */
const MAY_IMPORT = {
  compiler: [],
  engine: ['compiler'],
  core: ['compiler'],
  session: ['compiler', 'engine', 'core'],
  'dialect-*': BELOW_DIALECTS,
  migrate: [...SHARED, 'dialect-*'],
  cli: [...SHARED, 'dialect-*', 'migrate'],
};

/**
 * The folders of each package's `src`, in order. A folder may import only the folders before it, and an import of types
 * counts. Folders in an inner list share a place. The files at the top of `src` are outside the order: they may import any folder, and any folder may import them.
 */
const FOLDER_ORDER = {
  engine: [
    'driver',
    'observe',
    'concurrency',
    'results',
    'streaming',
    'pool',
    'batch',
    'execution',
    'api',
    'schema',
    'transaction',
  ],
  // The public types of mappings and of statements name each other.
  core: [['mapping', 'statements'], 'expansion', 'instance', 'decorators'],
  session: ['dirty', 'state', 'transaction', 'loading', 'sync', 'flush', 'api'],
  'dialect-*': ['types', 'sql', 'driver', 'catalog', 'alter'],
  migrate: ['text', 'files', 'reflect', 'pull', 'diff', 'run', 'copy'],
};

const ROOT = fileURLToPath(new URL('.', import.meta.url));

// esquery ends a regular expression at the first slash, so these write it as \x2F.
const DRIVER = String.raw`^(better-sqlite3|pg|pg-.+|mysql2|tedious|oracledb)($|\x2F)`;
const IO_MODULE = String.raw`^(node:)?(fs|net|tls|dns|dgram|https?|http2|child_process|worker_threads)($|\x2F)`;
const DATABASE_NAME = String.raw`/sqlite|postgres|mysql|maria|mssql|sql.?server|oracle|tedious|^pg$/i`;

/** Static and dynamic imports, re-exports, import types and `require` calls whose specifier matches. */
function importsOf(pattern) {
  const holders = [
    'ImportDeclaration',
    'ImportExpression',
    'ExportAllDeclaration',
    'ExportNamedDeclaration',
    'TSImportType',
    'TSExternalModuleReference',
    'CallExpression[callee.name="require"]',
  ];
  return `:matches(${holders.join(', ')}) > Literal[value=/${pattern}/]`;
}

function layering(name, allowed) {
  const exceptions = allowed.map((other) => other.replace('*', '.+')).join('|');
  return {
    selector: importsOf(String.raw`^(athanor($|\x2F)|@athanor\x2F(?!(${exceptions})$))`),
    message: `packages/${name} may import ${allowed.join(', ') || 'no other package'}.`,
  };
}

const namesDatabase = `:matches(${[
  `Literal[value=${DATABASE_NAME}]`,
  `Literal[regex.pattern=${DATABASE_NAME}]`,
  `TemplateElement[value.raw=${DATABASE_NAME}]`,
  `Identifier[name=${DATABASE_NAME}]`,
].join(', ')})`;
const condition = `:matches(${[
  ':matches(IfStatement, ConditionalExpression, SwitchCase, WhileStatement, DoWhileStatement, ForStatement) > .test',
  'SwitchStatement > .discriminant',
  'LogicalExpression > .left',
  'BinaryExpression[operator=/^([!=]==?|in|instanceof)$/]',
  'CallExpression[callee.property.name=/^(includes|startsWith|endsWith|has|test)$/]',
].join(', ')})`;

const noDatabaseBranch = {
  selector: `${condition}${namesDatabase}, ${condition} ${namesDatabase}`,
  message: "Shared code does not branch on a database's name. Ask the dialect for a capability.",
};
const noDriver = { selector: importsOf(DRIVER), message: 'Only a dialect may use a driver.' };
const noEagerDriver = {
  selector: `:matches(ImportDeclaration[importKind="value"], ExportAllDeclaration, ExportNamedDeclaration[exportKind="value"]) > Literal[value=/${DRIVER}/]`,
  message: 'Drivers are optional peers: use `import type`, and `require` the driver at the first connection.',
};
const noIo = { selector: importsOf(IO_MODULE), message: 'The compiler does no I/O.' };
// The rule for the order of folders does not see `import('../folder').Type`.
const noInlineImportType = {
  selector: String.raw`TSImportType > Literal[value=/^\./]`,
  message: 'Use `import type`, so that the order of folders is checked.',
};

const LIFECYCLE = 'packages/session/src/state/lifecycle.ts';
const LIFECYCLE_FIELD = '/^(unitOfWork|snapshot|key|deleted|partial|hydrated|loadedAt|undo)$/';
const onlyLifecycle = {
  selector: `AssignmentExpression > MemberExpression.left[computed=false][property.name=${LIFECYCLE_FIELD}][object.type!="ThisExpression"]`,
  message: `Only ${LIFECYCLE} changes this field of an object's state.`,
};
const onlyGate = {
  selector: 'CallExpression[callee.property.name=/^(branchFor|noteWrite|using|borrow)$/]',
  message: "A Session's statements leave through transaction/gate.ts, which chooses their connection and notes writes.",
};

/** Within a package, the rules that one file alone may break. */
const SINGLE_OWNERS = {
  core: [{ rule: onlyLifecycle, owners: [] }],
  session: [
    { rule: onlyLifecycle, owners: [LIFECYCLE] },
    { rule: onlyGate, owners: ['gate', 'transaction'].map((file) => `packages/session/src/transaction/${file}.ts`) },
  ],
};

function restrictedSyntax(name, exempt) {
  const owned = (SINGLE_OWNERS[name] ?? []).map(({ rule }) => rule).filter((rule) => rule !== exempt);
  const rules = [layering(name, MAY_IMPORT[name]), noInlineImportType, ...restrictions(name), ...owned];
  return { 'no-restricted-syntax': ['error', ...rules] };
}

function restrictions(name) {
  if (name === 'dialect-*' || name === 'cli') return [noEagerDriver];
  return [noDriver, noDatabaseBranch, ...(name === 'compiler' ? [noIo] : [])];
}

/** Refuses an import of a later folder, and any file in a folder that is not listed. */
function folderOrder(name, places) {
  const folders = places.flat();
  const filesIn = (folder) => `packages/${name}/src/${folder}/**`;
  const zones = places.slice(0, -1).map((place, index) => ({
    target: [place].flat().map(filesIn),
    from: places
      .slice(index + 1)
      .flat()
      .map(filesIn),
    message: `A folder may import only the folders before it: ${folders.join(', ')}.`,
  }));
  const unlisted = { selector: 'Program', message: "Add this file's folder to FOLDER_ORDER in eslint.config.mjs." };
  return [
    {
      files: folders.map(filesIn),
      rules: { 'import-x/no-restricted-paths': ['error', { basePath: ROOT, zones }] },
    },
    {
      files: [`packages/${name}/src/*/**/*.ts`],
      ignores: folders.map(filesIn),
      rules: { 'no-restricted-syntax': ['error', unlisted] },
    },
  ];
}

export default defineConfig(
  globalIgnores(['dist', 'coverage', 'benchmarks/compare/**/out']),
  js.configs.recommended,
  tseslint.configs.recommended,
  {
    linterOptions: { reportUnusedDisableDirectives: 'error' },
    plugins: { 'import-x': importX },
    settings: {
      'import-x/extensions': ['.ts'],
      'import-x/parsers': { '@typescript-eslint/parser': ['.ts'] },
      'import-x/resolver-next': [
        createNodeResolver({ extensions: ['.ts'], extensionAlias: { '.js': ['.ts', '.js'] } }),
      ],
    },
    rules: {
      '@typescript-eslint/no-explicit-any': 'error',
      '@typescript-eslint/no-empty-object-type': ['error', { allowInterfaces: 'with-single-extends' }],
      '@typescript-eslint/no-require-imports': ['error', { allow: [DRIVER] }],
      '@typescript-eslint/no-unused-vars': [
        'error',
        { argsIgnorePattern: '^_', varsIgnorePattern: '^_', ignoreRestSiblings: true, ignoreUsingDeclarations: true },
      ],
      // Cycles between packages are ruled out by MAY_IMPORT. Imports of types alone do not count.
      'import-x/no-cycle': ['error', { ignoreExternal: true }],
    },
  },
  {
    files: ['**/*.{js,mjs}'],
    languageOptions: { globals: { console: 'readonly', module: 'readonly', process: 'readonly', URL: 'readonly' } },
  },
  {
    files: ['**/*.ts'],
    ignores: ['**/test/**'],
    rules: { '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }] },
  },
  {
    // A type test names an expression only to have it checked.
    files: ['**/test/**'],
    rules: { '@typescript-eslint/no-unused-expressions': 'off' },
  },
  {
    files: ['**/test/types/**'],
    rules: { '@typescript-eslint/no-unused-vars': 'off' },
  },
  {
    // Each package is bundled apart: a relative import would copy another's state, and exports are not live.
    files: ['packages/*/src/**'],
    rules: { 'import-x/no-relative-packages': 'error', 'import-x/no-mutable-exports': 'error' },
  },
  Object.keys(MAY_IMPORT).map((name) => ({ files: [`packages/${name}/src/**`], rules: restrictedSyntax(name) })),
  SINGLE_OWNERS.session.map(({ rule, owners }) => ({ files: owners, rules: restrictedSyntax('session', rule) })),
  Object.entries(FOLDER_ORDER).flatMap(([name, folders]) => folderOrder(name, folders)),
  {
    files: ['packages/testing/src/**'],
    ignores: ['packages/testing/src/servers/**'],
    rules: { 'no-restricted-syntax': ['error', noEagerDriver, noDatabaseBranch] },
  },
  {
    files: ['examples/**', 'benchmarks/**'],
    ignores: ['**/test/**'],
    rules: {
      'import-x/no-relative-packages': 'error',
      'no-restricted-syntax': [
        'error',
        { selector: importsOf(String.raw`^@athanor\x2F`), message: 'Import from `athanor`, as a user does.' },
      ],
    },
  },
  {
    // Its package.json is there only to install the peers. The adapters belong to the benchmarks.
    files: ['benchmarks/compare/peers/**'],
    rules: { 'import-x/no-relative-packages': 'off' },
  },
);
