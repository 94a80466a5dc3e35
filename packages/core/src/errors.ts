import { ArgumentError, AthanorError } from '@athanor/compiler';

/** A relation or column was read before it was loaded. */
export class NotLoadedError extends AthanorError {
  override name = 'NotLoadedError';

  constructor(label: string, remedy: string) {
    super('NOT_LOADED', `${label} is not loaded. ${remedy}`);
  }
}

export function identityConflict({ name }: { readonly name: string }): Error {
  return new ArgumentError('IDENTITY_CONFLICT', `The Session already has another ${name} with this key. Use merge().`);
}
