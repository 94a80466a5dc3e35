import { checkChoice, checkOptions, UnsupportedError } from '@athanor/compiler';
import { checkFlag, type Dialect, type DriverConnection } from '@athanor/engine';
import { capabilities } from './capabilities';
import { schemaTools } from './schema-tools';
import { CODECS } from './types/codecs';
import { ddl, postponeKeys } from './sql/ddl';
import { createDriver } from './driver';
import { oracleSettings } from './driver/settings';
import { drawKeys, keySequence } from './sql/keys';
import { ORACLE_OPTIONS, type OracleOptions } from './driver/options';
import { renderers } from './sql/render';
import { syntax } from './sql/syntax';
import { begin, IMPLICIT_COMMITS, savepoints, twoPhase } from './sql/transactions';

const OLDEST_RELEASE = 19;

async function checkServer(connection: DriverConnection, { allowLossyCharacterSet }: OracleOptions): Promise<void> {
  const release = Math.floor((connection.raw as { oracleServerVersion: number }).oracleServerVersion / 1e8);
  if (release < OLDEST_RELEASE)
    throw new UnsupportedError(`Oracle ${release}`, "Athanor's SQL", `It needs ${OLDEST_RELEASE}c or later.`);
  if (allowLossyCharacterSet) return;
  const query = "SELECT value FROM nls_database_parameters WHERE parameter = 'NLS_CHARACTERSET'";
  const [[characterSet]] = (await connection.execute({ sql: query, params: [], readsOnly: true })).rows;
  if (characterSet === 'AL32UTF8' || characterSet === 'UTF8') return;
  throw new UnsupportedError(
    `This Oracle database, whose character set is ${String(characterSet)},`,
    'all of Unicode, and would replace other characters in silence',
    'To accept that, pass { allowLossyCharacterSet: true } to oracle().',
  );
}

/**
 * Oracle Database 19c or later, through `oracledb`.
 *
 * @example
 * const engine = createEngine(oracle('oracle://shop:secret@db.example.com:1521/FREEPDB1'));
 */
export function oracle(url?: string, options: OracleOptions = {}): Dialect {
  checkOptions('oracle()', options, ORACLE_OPTIONS);
  checkFlag('allowLossyCharacterSet', options.allowLossyCharacterSet);
  const settings = oracleSettings(url, options);
  const dialect: Dialect = {
    name: 'Oracle',
    capabilities,
    codecs: CODECS[checkChoice('emptyStrings', options.emptyStrings ?? 'refuse', ['refuse', 'null'])],
    syntax,
    renderers,
    ddl,
    begin,
    savepoints,
    twoPhase,
    implicitCommits: IMPLICIT_COMMITS,
    drawKeys,
    keySequence,
    postponeKeys,
    schemaTools,
    createDriver: (host) => createDriver(settings, host),
    async detect(connection) {
      await checkServer(connection, options);
      return dialect;
    },
  };
  return dialect;
}
