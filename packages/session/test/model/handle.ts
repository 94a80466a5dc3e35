/** What the tester knows about one object. */
import { classOf, Size, type Thing } from './entities';
import type { Kind } from './schema';
import { isLink, type Row, type Value, type Values } from './tables';

export type Place =
  | 'session' // pending or persistent
  | 'detached'
  | 'released' // a stream has let go of it, and watches it
  | 'removed' // deleted, or never inserted; a rollback may bring it back
  | 'ghost' // its row was deleted behind the Session's back, which may or may not have noticed
  | 'retired'; // outside the Session in a state that the manual does not define, so it is not used again

/** The row that an object outside the Session brings if it is added again, and the objects that it is linked to. */
export interface Draft {
  row: Row;
  pairs: string[];
  children: Row[];
  neighbours: Handle[];
  /** Whether a column holds SQL that no flush has evaluated. */
  holdsSql: boolean;
  /** A deleted object comes back only if it is added itself. */
  wasDeleted: boolean;
}

export class Handle {
  place: Place = 'session';
  /** Whether the program made the object, and whether it ever assigned one of its foreign keys. */
  created = false;
  linkedByKey = false;
  /** Whether a stream has ever let go of it. */
  streamed = false;
  draft: Draft | undefined;
  /** When it last entered the Session, and its row then. */
  enteredAt = 0;
  entryRow: Row | undefined;
  /** When it last left, the model's epoch then, and the stored row that its values are based on. */
  leftAt = 0;
  leftEpoch = 0;
  base: Row | undefined;
  /** The edits that it carries while it is detached. */
  edits: Values = {};
  /** If its relations carry edits, the epoch in which those are valid. */
  relationEpoch: number | undefined;
  /** The detached objects that were added to or removed from its collections. */
  readonly brings = new Set<Handle>();
  /** When each column was last flushed from this object. */
  readonly flushedAt = new Map<string, number>();
  /** When SQL was last assigned to it. */
  sqlAt = 0;

  constructor(
    readonly object: Thing,
    /** The name of its row. */
    readonly name: string,
    readonly kind: Kind,
    /** Its variable in a report. A later object for the same row has a suffix. */
    readonly label: string,
  ) {}
}

export function readColumn(object: Thing, field: string): unknown {
  if (field === 'log') return JSON.stringify(object.log);
  return field === 'size' ? (object.size as Size).width : object[field];
}

/** The model's value as the object holds it. */
export function propertyValue(field: string, value: Value): unknown {
  if (field === 'log') return JSON.parse(value as string);
  return field === 'size' ? Object.assign(new Size(), { width: value }) : value;
}

/** A row's columns as properties, without its foreign keys and position. */
export function propertiesOf({ name, kind, values }: Row): Record<string, unknown> {
  const columns = Object.entries(values).filter(([field]) => !isLink(kind, field) && field !== 'position');
  return { name, ...Object.fromEntries(columns.map(([field, value]) => [field, propertyValue(field, value)])) };
}

export function newObject(row: Row): Thing {
  const object = Object.assign(new (classOf(row.kind))(), propertiesOf(row));
  for (const link of row.kind.links) if (!link.required) for (const column of link.columns) object[column] = null;
  return object;
}
