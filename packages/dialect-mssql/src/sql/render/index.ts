import { standardRenderers, type Renderers } from '@athanor/compiler';
import { changeRenderers } from './changes';
import { expressionRenderers } from './expressions';
import { writeFunction } from './functions';
import { writeInsert } from './inserts';
import { selectRenderers } from './select';

export const renderers: Renderers = {
  ...standardRenderers,
  ...expressionRenderers,
  ...selectRenderers,
  ...changeRenderers,
  function: writeFunction,
  insert: writeInsert,
};
