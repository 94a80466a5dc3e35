/** OpenTelemetry spans, named by its conventions for database clients. They never hold bound values. */
import { AthanorError } from '@athanor/compiler';
import type * as OpenTelemetry from '@opentelemetry/api';
import type { Driver } from '../driver/dialect';
import { shorten } from '../driver/format-query';
import { DatabaseError } from '../driver/errors';
import type { QueryEvent } from './events';
import { withoutPreamble } from '../driver/sql-text';

/** Gives the function that ends the span. */
export type StartSpan = (event: QueryEvent) => (failure?: { readonly error: unknown }) => void;

const MAX_QUERY_TEXT = 4000;

function loadApi(): typeof OpenTelemetry {
  // Directly inside `try`, a bundler leaves the require alone when the package is absent.
  try {
    // eslint-disable-next-line @typescript-eslint/no-require-imports
    return require('@opentelemetry/api') as typeof OpenTelemetry;
  } catch (cause) {
    throw new AthanorError('MISSING_PACKAGE', 'Tracing needs a package. Run: npm install @opentelemetry/api', {
      cause,
    });
  }
}

export function tracer(systemName: () => string, address: Driver['address']): StartSpan {
  const { trace, SpanKind, SpanStatusCode } = loadApi();
  return ({ sql, batch }) => {
    const operation = /^\w*/.exec(withoutPreamble(sql))![0].toUpperCase();
    const span = trace.getTracer('athanor').startSpan(operation || systemName(), {
      kind: SpanKind.CLIENT,
      attributes: {
        'db.system.name': systemName().toLowerCase(),
        'db.namespace': address?.database,
        'db.operation.name': operation,
        'db.operation.batch.size': batch?.rows,
        'db.query.text': shorten(sql, MAX_QUERY_TEXT),
        'server.address': address?.host,
        'server.port': address?.port,
      },
    });
    return (failure) => {
      if (failure) {
        const { error } = failure;
        const name = (error as Error | undefined)?.name ?? '_OTHER';
        span.setAttribute('error.type', name);
        if (error instanceof DatabaseError && error.driverCode !== undefined)
          span.setAttribute('db.response.status_code', String(error.driverCode));
        span.setStatus({ code: SpanStatusCode.ERROR, message: name });
      }
      span.end();
    };
  };
}
