/** A playlist with one collection of each kind. */
import {
  Collection,
  Column,
  Entity,
  KeyedCollection,
  ManyToMany,
  ManyToOne,
  OneToMany,
  OrderedList,
  PrimaryKey,
  Ref,
  t,
} from 'athanor';

@Entity('playlist')
export class Playlist {
  @PrimaryKey(t.integer()) id!: number;
  @Column(t.integer(), { default: 0 }) plays!: number;
  @OneToMany(() => Review, { inverse: 'playlist', cascade: ['deleteOrphan'] })
  readonly reviews = new Collection<Review>(this);
  @OneToMany(() => Track, { foreignKey: 'playlistId', position: 'position', cascade: ['deleteOrphan'] })
  readonly tracks = new OrderedList<Track>(this);
  @OneToMany(() => Label, { foreignKey: 'playlistId', keyBy: 'name', cascade: ['deleteOrphan'] })
  readonly labels = new KeyedCollection<Label>(this);
  @ManyToMany(() => Listener, { through: 'playlist_listener' }) readonly listeners = new Collection<Listener>(this);
}

@Entity('review')
export class Review {
  @PrimaryKey(t.integer()) id!: number;
  @Column(t.integer(), { default: 0 }) stars!: number;
  @Column(t.integer()) playlistId!: number;
  @ManyToOne(() => Playlist) readonly playlist = new Ref<Playlist>(this);
}

@Entity('track')
export class Track {
  @PrimaryKey(t.integer()) id!: number;
  @Column(t.integer()) playlistId!: number;
  @Column(t.integer()) position!: number;
}

@Entity('label')
export class Label {
  @PrimaryKey(t.integer()) playlistId!: number;
  @PrimaryKey(t.string(20)) name!: string;
}

@Entity('listener')
export class Listener {
  @PrimaryKey(t.integer()) id!: number;
  @ManyToMany(() => Playlist, { inverse: 'listeners' }) readonly playlists = new Collection<Playlist>(this);
}

export const ENTITIES = [Playlist, Review, Track, Label, Listener];
