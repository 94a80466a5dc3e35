/** Loops whose steps should cost the same however many objects the `Session` holds. */
import { create, type EntityValues, type Session } from 'athanor';
import { Label, Listener, Playlist, Review, Track } from './entities';

/** One turn of a loop. */
export type Step = (index: number) => unknown;

/** Stores what a loop of `size` steps starts with, and returns its step. */
export type Loop = (session: Session, size: number) => Promise<Step>;

type Edit = (playlist: Playlist, index: number) => void;
type Write = (session: Session, edit: () => void) => Promise<void>;

const UNDO = new Error('Undo this savepoint.');

const APPENDS: Record<string, Edit> = {
  collection: ({ reviews }) => reviews.add(create(Review, {})),
  'ordered list': ({ tracks }) => tracks.add(create(Track, {})),
  'keyed collection': ({ labels }, index) => labels.add(create(Label, { name: `new ${index}` })),
  'many-to-many': ({ listeners }) => listeners.add(create(Listener, {})),
};

const WRITES: Record<string, Write> = {
  flush: (session, edit) => {
    edit();
    return session.flush();
  },
  savepoint: (session, edit) => session.savepoint(edit),
  commit: (session, edit) => {
    edit();
    return session.commit();
  },
  'failing savepoint': async (session, edit) => {
    try {
      await session.savepoint(async () => {
        edit();
        await session.flush();
        throw UNDO;
      });
    } catch (error) {
      if (error !== UNDO) throw error;
    }
  },
};

function times<T>(length: number, make: (index: number) => T): T[] {
  return Array.from({ length }, (_, index) => make(index));
}

async function storePlaylist(session: Session, values: EntityValues<Playlist>): Promise<Playlist> {
  const playlist = session.add(create(Playlist, values));
  await session.commit();
  return playlist;
}

/** The members that fill each kind of collection. */
const CONTENTS: Record<string, (size: number) => EntityValues<Playlist>> = {
  collection: (size) => ({ reviews: times(size, () => create(Review, {})) }),
  'ordered list': (size) => ({ tracks: times(size, () => create(Track, {})) }),
  'keyed collection': (size) => ({ labels: times(size, (index) => create(Label, { name: `old ${index}` })) }),
  'many-to-many': (size) => ({ listeners: times(size, () => create(Listener, {})) }),
};

function appending(kind: string, write: Write): Loop {
  return async (session, size) => {
    const playlist = await storePlaylist(session, CONTENTS[kind](size));
    return (index) => write(session, () => APPENDS[kind](playlist, index));
  };
}

/** Merges each review of a detached playlist, after `edit` has changed the graph. */
function merging(edit: (reviews: readonly Review[], index: number, playlist: Playlist) => unknown): Loop {
  return async (session, size) => {
    const reviews = times(size, () => create(Review, {}));
    const playlist = await storePlaylist(session, { reviews });
    session.clear();
    return (index) => {
      edit(reviews, index, playlist);
      return session.merge(reviews[index]);
    };
  };
}

const appendLoops = Object.keys(APPENDS).flatMap((kind) =>
  Object.entries(WRITES).map(([name, write]): [string, Loop] => [`${kind}: add, ${name}`, appending(kind, write)]),
);

export const LOOPS: Record<string, Loop> = {
  ...Object.fromEntries(appendLoops),
  'collection: remove, flush': async (session, size) => {
    const reviews = times(size, () => create(Review, {}));
    const playlist = await storePlaylist(session, { reviews });
    return (index) => WRITES.flush(session, () => playlist.reviews.remove(reviews[index]));
  },
  'many-to-many: link stored, flush': async (session, size) => {
    const listeners = times(size, () => session.add(create(Listener, {})));
    const playlist = await storePlaylist(session, {});
    return (index) => WRITES.flush(session, () => listeners[index].playlists.add(playlist));
  },
  'keyed collection: add': async (session) => {
    const playlist = await storePlaylist(session, {});
    return (index) => APPENDS['keyed collection'](playlist, index);
  },
  'keyed collection: missing key': async (session, size) => {
    const playlist = await storePlaylist(session, CONTENTS['keyed collection'](size));
    return (index) => playlist.labels.has(`missing ${index}`);
  },
  'merge: each sibling': merging(() => undefined),
  'merge: each sibling, edited first': merging((reviews, index) => reviews[index].stars++),
  'merge: each sibling, parent edited first': merging((_reviews, _index, playlist) => playlist.plays++),
};
