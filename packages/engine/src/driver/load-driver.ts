import { AthanorError } from '@athanor/compiler';

/** Runs a `require` of an optional driver, and explains its absence. */
export function loadDriver<T>(name: string, load: () => T): T {
  try {
    return load();
  } catch (cause) {
    const { code, message } = cause as NodeJS.ErrnoException;
    if (code !== 'MODULE_NOT_FOUND' || !message.split('\n')[0].includes(`'${name}`)) throw cause;
    throw new AthanorError('MISSING_DRIVER', `The driver is not installed. Run: npm install ${name}`, { cause });
  }
}
