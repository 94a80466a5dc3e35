import type { Capabilities } from '@athanor/compiler';
import type { Server } from './sql/server';

export function capabilitiesFor(server: Server, returning: boolean): Capabilities {
  const returns = returning && server.mariadb && server.version >= 100_500;
  return {
    maxParameters: 65_535,
    maxPacketBytes: server.maxPacketBytes,
    maxIdentifierBytes: 64,
    // Each row of a batch is looked up in a CASE over all of them.
    maxUpdateBatchRows: 250,
    insertReturning: returns,
    updateReturning: false,
    deleteReturning: returns,
    returningSeesTriggers: true,
    defaultInValues: true,
    conflictTarget: false,
    conflictConstraint: false,
    insertOr: false,
    updateSeveralTables: true,
    returningSeesJoins: false,
    writingCtes: false,
    materializedCtes: false,
    lateral: !server.mariadb && server.version >= 80_014,
    correlatedFrom: !server.mariadb && server.version >= 80_014,
    fullJoin: false,
    distinctOn: false,
    intersectAll: server.version >= (server.mariadb ? 100_500 : 80_031),
    onlyTable: false,
    explainAnalyze: true,
    explainAnalyzeWrites: server.mariadb,
    simultaneousAssignment: server.mariadb,
    groupByPosition: true,
    ddlCommits: true,
    countsCreatedRows: true,
    exactDecimals: true,
    rowLocks: true,
    keysWithoutReturning: 'range',
  };
}
