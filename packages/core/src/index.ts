import './expansion';

export * from './decorators/decorators';
export * from './decorators/map-class';
export * from './errors';
export * from './instance';
export * from './mapping';
export * from './statements';
