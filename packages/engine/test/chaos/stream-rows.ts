/** Streams rows in a process of its own, whose heap is limited: `stream-rows.ts URL THOUSANDS plain|entities`. */
import { getHeapStatistics } from 'node:v8';
import { Column, createAll, createEngine, Entity, insert, PrimaryKey, select, Session, sql, t } from 'athanor';
import { dialectFromUrl } from 'athanor/url';

@Entity('counter')
class Counter {
  @PrimaryKey(t.integer()) n!: number;
}

/** A view, which spares the time of writing the rows. */
@Entity('reading')
class Reading {
  @PrimaryKey(t.integer()) id!: number;
  @Column(t.text()) name!: string;
  @Column(t.text()) description!: string;
}

async function main([url, thousands, form]: readonly string[]): Promise<void> {
  await using engine = createEngine(dialectFromUrl(url));
  await createAll(engine, [Counter]);
  await engine.execute(
    insert(Counter),
    Array.from({ length: Math.max(Number(thousands), 1000) }, (_, n) => ({ n })),
  );
  await engine.execute(
    sql.raw(`CREATE VIEW reading AS SELECT a.n * 1000 + b.n AS id, 'a customer name' AS name, 'and a longer description of it' AS description
      FROM counter a, counter b WHERE a.n < ${Number(thousands)} AND b.n < 1000`),
  );
  await using session = new Session(engine);
  const start = process.cpuUsage();
  let [rows, total, heap] = [0, 0, 0];
  for await (const { id } of (form === 'entities' ? session : engine).stream(select(Reading))) {
    total += id;
    if (rows++ % 1009 === 0) heap = Math.max(heap, getHeapStatistics().used_heap_size);
  }
  const { user, system } = process.cpuUsage(start);
  const cpuSeconds = Math.round((user + system) / 1e5) / 10;
  console.log(JSON.stringify({ rows, total, cpuSeconds, heapMegabytes: Math.round(heap / 2 ** 20) }));
  await engine.execute(sql`DROP VIEW reading`);
  await engine.execute(sql`DROP TABLE counter`);
  // This engine is never disposed: its idle connection must not keep the process running.
  await createEngine(dialectFromUrl(url)).execute(sql`SELECT 1`);
}

void main(process.argv.slice(2));
