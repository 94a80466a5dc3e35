export * from './cache-key';
export * from './compile';
export * from './compile-cache';
export * from './compiled';
export * from './effect';
export * from './artifact';
