/** One history in progress: the Session, the model, and every object that the Session has made or been given. */
import { Session, type Engine } from 'athanor';
import { Doubts } from './doubts';
import { classOf, relation, type Thing } from './entities';
import { Handle, type Draft } from './handle';
import type { Model } from './model';
import { Fault } from './outcomes';
import { isA, type End, type Kind, type Link, type Schema } from './schema';
import { differences, isStructural, rowsOfPair, type Row, type Tables } from './tables';

export interface Options {
  autoflush: boolean;
  /** Reading a `Ref` makes it notice an assigned key, which could hide a fault. So some histories look less often. */
  checks: 'every step' | 'after flushes' | 'at the end';
}

/** An open transaction or savepoint. */
export interface Scope {
  tables: Tables;
  beganAt: number;
  epoch: number;
  wrote: boolean;
  /** Whether a bulk statement or SQL text wrote. */
  ranStatement: boolean;
  /** What the loaded relations showed before the first edit or write. */
  shown: { handle: Handle; end: End; members: string[] | undefined }[];
}

export class World {
  session!: Session;
  autoflush: boolean;
  readonly handles: Handle[] = [];
  readonly doubts = new Doubts();
  readonly scopes: Scope[] = [];
  /** The history so far, as code. */
  readonly lines: string[] = [];
  /** Links that the program made, each with the number of commits before it. A filter need not hide these. */
  readonly madeLinks = new Map<string, number>();
  commits = 0;
  clock = 1;
  /** Whether any object has left the Session with edited relations, or had them edited outside. */
  editedOutside = false;
  /** Set by the Session's `afterFlush` event. */
  sawFlush = false;
  /** Whether the tables may have changed since they were last compared. */
  tablesChanged = false;
  /** A number that no other step uses, for new names, keys and values. */
  serial = 0;
  private readonly byObject = new Map<object, Handle>();
  private loadFault: unknown;

  constructor(
    readonly engine: Engine,
    readonly database: string,
    readonly schema: Schema,
    readonly model: Model,
    readonly options: Options,
  ) {
    this.autoflush = options.autoflush;
    this.open();
    this.beginScope();
  }

  open(): void {
    this.session = new Session(this.engine, { autoflush: this.autoflush });
    this.session.on('afterFlush', () => {
      this.sawFlush = true;
    });
    this.session.on('afterLoad', (object) => {
      try {
        this.handleOf(object as Thing, true);
      } catch (error) {
        this.loadFault ??= error;
      }
    });
  }

  say(line: string): void {
    this.lines.push('  '.repeat(this.scopes.length - 1) + line);
  }

  get scope(): Scope {
    return this.scopes.at(-1)!;
  }

  beginScope(): void {
    const { stored, epoch } = this.model;
    this.scopes.push({
      tables: stored.copy(),
      beganAt: ++this.clock,
      epoch,
      wrote: false,
      ranStatement: false,
      shown: [],
    });
    this.doubts.begin();
  }

  endScope(): void {
    this.scopes.pop();
    this.doubts.end();
  }

  at(place: Handle['place'], kind?: Kind): Handle[] {
    return this.handles.filter((handle) => handle.place === place && (!kind || isA(handle.kind, kind)));
  }

  /** The Session's object for a row. */
  held(name: string): Handle | undefined {
    return this.handles.find((handle) => handle.name === name && handle.place === 'session');
  }

  known(object: object): Handle | undefined {
    return this.byObject.get(object);
  }

  register(object: Thing, place: Handle['place']): Handle {
    const { name } = object;
    const kind = this.schema.concrete.find((each) => classOf(each) === object.constructor)!;
    const earlier = this.handles.filter((handle) => handle.name === name).length;
    const handle = new Handle(object, name, kind, earlier > 0 ? `${name}_${earlier + 1}` : name);
    handle.place = place;
    handle.enteredAt = ++this.clock;
    handle.entryRow = this.model.stored.rows.get(name);
    if (this.model.unflushed.linked.has(name)) this.model.unflushed.latecomers.add(name);
    this.handles.push(handle);
    this.byObject.set(object, handle);
    return handle;
  }

  /** The handle of an object that the Session has given out. */
  handleOf(object: Thing, isAnnounced = false): Handle {
    const known = this.byObject.get(object);
    if (known) return known;
    if (!this.session.has(object)) return this.register(object, 'retired');
    if (!isAnnounced && this.model.stored.has(object.name))
      throw new Fault('an object was loaded without afterLoad', object.name);
    const rival = this.held(object.name);
    if (rival && this.session.has(rival.object))
      throw new Fault('one row is two objects', `the Session has ${rival.label} and another object for its row`);
    return this.register(object, 'session');
  }

  /** The objects in the Session that the next flush keeps. */
  usable(kind?: Kind): Handle[] {
    const doomed = this.model.doomed();
    return this.at('session', kind).filter(({ name }) => !doomed.has(name));
  }

  lags(handle: Handle): boolean {
    return Object.keys(this.model.edited.row(handle.name).values).some((field) => this.doubts.has(handle, field));
  }

  /** Whether an edit to the object would be refused for its version. */
  isOutdated(handle: Handle): boolean {
    return this.doubts.has(handle, 'version');
  }

  /** Whether the Session may have a wrong idea of who is linked to whom. The effect of editing links is then open. */
  isMisinformed(link?: Link): boolean {
    if (this.at('ghost').some(({ object }) => this.session.has(object))) return true;
    const fields = (kind: Kind) => (link ? [link.name] : [...kind.links.map(({ name }) => name), 'version']);
    return this.at('session', link?.child).some((handle) =>
      fields(handle.kind).some((f) => this.doubts.has(handle, f)),
    );
  }

  /** Lets the `value` of these relations lag, on every object. */
  doubtRelations(passes: (end: End) => boolean, lasting = false): void {
    for (const handle of this.handles) {
      for (const end of handle.kind.ends.filter(passes))
        this.doubts[lasting ? 'addLasting' : 'add'](handle, `${end.name}.value`);
    }
  }

  /** Lets the relations lag whose filter or `where` may judge a changed row differently. */
  doubtFiltered(before: Row | undefined, after: Row): void {
    const fields = before ? differences(before, after) : after.kind.links.map(({ name }) => name);
    const isAffected = (end: End) =>
      fields.includes('hidden') || (end.where === true && (fields.includes('done') || fields.includes(end.link!.name)));
    if (fields.length > 0) this.doubtRelations((end) => isA(after.kind, end.target) && isAffected(end));
  }

  /** Reads the `Ref`s whose keys were assigned, so that the collections follow. */
  noticeKeys(): void {
    for (const key of this.model.unflushed.byKey) {
      const [name, link] = key.split('.');
      const handle = this.held(name);
      if (!handle || !(link in handle.object)) continue;
      this.say(`${handle.label}.${link}.isLoaded;`);
      void relation(handle.object, { name: link }).isLoaded;
    }
  }

  /** What an object would bring if it were added again, were it to leave now. */
  draftOf(handle: Handle): Draft | undefined {
    const { edited, unflushed } = this.model;
    const row = edited.rows.get(handle.name);
    if (!row || unflushed.displaced.size > 0 || this.lags(handle)) return undefined;
    // A stored child that has been given another key may still count as this object's.
    if ([...unflushed.byKey].some((key) => this.model.stored.has(key.split('.')[0]))) return undefined;
    const pairs = edited.pairsOf(row.name);
    const children = edited
      .all()
      .filter((other) => other.kind.links.some((link) => other.values[link.name] === row.name));
    const parents = row.kind.links.flatMap((link) => edited.parent(link, row.name) ?? []);
    const names = [...parents, ...pairs.flatMap(rowsOfPair), ...children.map(({ name }) => name)];
    const neighbours = names.filter((name) => name !== row.name).map((name) => this.held(name));
    const isOnlyObject = (name: string) => this.handles.filter((other) => other.name === name).length === 1;
    if (neighbours.includes(undefined) || !names.every(isOnlyObject)) return undefined;
    return {
      row,
      pairs,
      children,
      neighbours: neighbours as Handle[],
      holdsSql: unflushed.computed.has(row.name),
      wasDeleted: unflushed.deletes.has(row.name),
    };
  }

  /** Makes the model follow a flush. */
  flushed(): void {
    const { model } = this;
    const doomed = model.doomed();
    if (!model.hasEdits()) return model.reset(model.stored);
    // If the edits cancel out, nothing is written, and a rollback need not take back the order that they left.
    if (doomed.size === 0 && model.edited.equals(model.stored))
      for (const scope of this.scopes) if (!scope.wrote) scope.shown = [];
    this.noteWrite('flush');
    // What the database deletes by itself is noticed only for the Session's own objects.
    for (const { name, kind } of [...doomed].map((each) => model.edited.row(each)))
      if (!this.held(name) && kind.links.some(({ onDelete }) => onDelete === 'cascade'))
        this.doubtRelations((end) => isA(kind, end.target));
    this.clock++;
    for (const row of model.edited.all()) this.doubtFiltered(model.stored.rows.get(row.name), row);
    for (const handle of this.at('session')) {
      if (!model.edited.has(handle.name)) continue;
      for (const field of model.editsOf(handle.name))
        if (!isStructural(handle.kind, field)) handle.flushedAt.set(field, this.clock);
      if (!doomed.has(handle.name)) continue;
      const draft = doomed.size === 1 && model.unflushed.orphans.size === 0 ? this.draftOf(handle) : undefined;
      const isLeaf = draft && draft.children.length === 0 && draft.pairs.length === 0;
      handle.draft = isLeaf && model.editsOf(handle.name).length === 0 ? draft : undefined;
    }
    model.flush();
    this.noteRemovals('removed');
  }

  noteWrite(by: 'flush' | 'statement'): void {
    this.tablesChanged = true;
    for (const scope of this.scopes) {
      scope.wrote = true;
      scope.ranStatement ||= by === 'statement';
    }
  }

  noteRemovals(place: 'removed' | 'ghost'): void {
    for (const handle of this.at('session')) if (!this.model.edited.has(handle.name)) handle.place = place;
  }

  learnIds(): void {
    const { ids, stored } = this.model;
    for (const { name, kind, object } of this.at('session')) {
      if (kind.spec.key || ids.has(name) || !stored.has(name)) continue;
      if (typeof object.id !== 'number') throw new Fault('a new object has no key after the flush', name);
      ids.set(name, object.id);
    }
  }

  /**
   * Runs a call of the Session, and flushes the model as the call does. A query autoflushes. Whether a call such as
   * `get` or `load` needs a query is the Session's choice, so there the model follows what happened.
   */
  async call<T>(flushes: 'always' | 'as a query' | 'if it queries', work: () => Promise<T>): Promise<T> {
    this.sawFlush = false;
    const result = await work();
    if (this.loadFault) throw this.loadFault;
    if (this.sawFlush && flushes !== 'always' && !this.autoflush)
      throw new Fault('a read flushed without autoflush', 'afterFlush was raised');
    // A flush that only drops new objects may raise no event.
    const doomed = this.model.doomed();
    const dropped = this.at('session').some(({ name, object }) => doomed.has(name) && !this.session.has(object));
    const mayFlush = flushes === 'always' || this.autoflush;
    if (mayFlush && (flushes !== 'if it queries' || this.sawFlush || dropped)) this.flushed();
    this.learnIds();
    // A read before the first write may change the order for good.
    for (const { wrote, shown } of this.scopes) if (!wrote) for (const entry of shown) entry.members = undefined;
    return result;
  }

  async commit(): Promise<void> {
    this.say('await session.commit();');
    await this.call('always', () => this.session.commit());
    this.commits++;
    this.endScope();
    this.beginScope();
  }

  async flush(): Promise<void> {
    this.say('await session.flush();');
    await this.call('always', () => this.session.flush());
  }
}
