export * from './declarations';
export * from './embedded';
export * from './foreign-keys';
export * from './mapped-table';
export * from './mapper';
export * from './options';
export * from './relation';
export * from './tables';
