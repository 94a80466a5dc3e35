export { oracle } from './dialect';
export type { OracleOptions } from './driver/options';
