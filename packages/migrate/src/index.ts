export type { Config } from './config';
export { diagram } from './diagram';
export {
  checkSchema,
  planMigration,
  type MigrationPlan,
  type RenameOptions,
  type RenameQuestion,
} from './diff/changes';
export type { SchemaDifference } from './diff/describe';
export type { Renames } from './diff/renames';
export type { SchemaSource } from './diff/sources';
export { messageOf, MigrationError, type MigrationErrorCode } from './errors';
export { moduleLoader, type ModuleLoader } from './files/modules';
export { readText } from './files/read-text';
export { generateEntities, type GeneratedEntities, type GenerateEntitiesOptions } from './pull/entity-files';
export type { ReflectedClass } from './reflect/build';
export type { ColumnOverride } from './reflect/column-blueprint';
export { copyTables, type CopyOptions, type CopyResult } from './copy/copy-tables';
export { portableTables, type PortableTables } from './copy/portable';
export {
  reflect,
  type ReflectedTable,
  type Reflection,
  type ReflectOptions,
  type SchemaScope,
} from './reflect/reflect';
export type { DownOptions, UpOptions } from './run/choose';
export { writeMigration } from './files/migrations';
export { MIGRATION_FORMAT, type Migration, type RebuildStep, type MigrationStep } from './files/format';
export {
  Migrator,
  type BaselineOptions,
  type GeneratedMigration,
  type GenerateOptions,
  type MigratorOptions,
  type Resolution,
} from './run/migrator';
export type { MigrationStatus } from './run/status';
export type { MigrationEvent } from './run/steps';
