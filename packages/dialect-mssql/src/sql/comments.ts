/** Comments are the extended property that the server's own tools show. */
import { constraintName, locate, Table, TableColumn, type DdlDialect, type Index } from '@athanor/compiler';
import { literal } from './syntax';

export const COMMENT_PROPERTY = "N'MS_Description'";

export function comment(subject: Table | TableColumn | Index, text: string | undefined, dialect: DdlDialect): string {
  const { schema, name } = locate(subject instanceof Table ? subject : subject.table, dialect);
  let part = 'NULL, NULL';
  if (subject instanceof TableColumn) part = `N'COLUMN', ${literal(subject.name)}`;
  else if (!(subject instanceof Table)) part = `N'INDEX', ${literal(constraintName(subject, dialect))}`;
  const place = `N'SCHEMA', @schema, N'TABLE', ${literal(name)}, ${part}`;
  // A procedure takes no expression as an argument.
  return [
    `DECLARE @schema sysname = ${schema === undefined ? 'SCHEMA_NAME()' : literal(schema)}`,
    `IF EXISTS (SELECT 1 FROM sys.fn_listextendedproperty(${COMMENT_PROPERTY}, ${place})) EXEC sys.sp_dropextendedproperty ${COMMENT_PROPERTY}, ${place}`,
    ...(text
      ? [
          `DECLARE @comment nvarchar(4000) = ${literal(text)}`,
          `EXEC sys.sp_addextendedproperty ${COMMENT_PROPERTY}, @comment, ${place}`,
        ]
      : []),
  ].join(';\n');
}
