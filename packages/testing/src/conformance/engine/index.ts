import type { Suite } from '../harness';
import { cancellation } from './cancellation';
import { connections } from './connections';
import { errors } from './errors';
import { events } from './events';
import { guards } from './guards';
import { pool } from './pool';
import { streams } from './streams';
import { transactions } from './transactions';

export const engineSuites: Record<string, Suite> = {
  pool,
  connections,
  transactions,
  guards,
  cancellation,
  streams,
  errors,
  events,
};
