/** A small model with one relation of each kind, and the rows that each test starts with. */
import {
  Collection,
  Column,
  Entity,
  KeyedCollection,
  ManyToMany,
  ManyToOne,
  OneToMany,
  OneToOne,
  OrderedList,
  PrimaryKey,
  Ref,
  t,
} from 'athanor';

@Entity('team')
export class Team {
  @PrimaryKey(t.integer()) id!: number;
  @Column(t.string(20)) name!: string;
  @Column(t.string(5), { nullable: true, unique: true }) code!: string | null;
  @Column(t.integer(), { version: true }) version!: number;
  @Column(t.text(), { deferred: true, nullable: true }) history!: string | null;
  @OneToMany(() => Player, { inverse: 'team' }) readonly players = new Collection<Player>(this);
  @OneToMany(() => Player, { foreignKey: 'teamId', where: (player) => player.goals.eq(0), viewOnly: true })
  readonly goalless = new Collection<Player>(this);
  @OneToMany(() => Fan, { inverse: 'team' }) readonly fans = new Collection<Fan>(this);
  @OneToMany(() => Drill, { foreignKey: 'teamId', position: 'position', cascade: ['deleteOrphan'] })
  readonly drills = new OrderedList<Drill>(this);
  @OneToMany(() => Kit, { inverse: 'team', keyBy: 'name', cascade: ['deleteOrphan'] })
  readonly kits = new KeyedCollection<Kit>(this);
  @OneToOne(() => Mascot, { inverse: 'team' }) readonly mascot = new Ref<Mascot | null>(this);
  @ManyToMany(() => Venue, { through: 'team_venue' }) readonly venues = new Collection<Venue>(this);
  @ManyToMany(() => Sponsor, { through: 'team_sponsor' }) readonly sponsors = new Collection<Sponsor>(this);
}

@Entity('player', { discriminator: 'kind', identity: 'player' })
export class Player {
  @PrimaryKey(t.integer()) id!: number;
  @Column(t.string(20)) name!: string;
  @Column(t.integer(), { serverDefault: 0 }) goals!: number;
  @Column(t.integer(), { nullable: true }) teamId!: number | null;
  @ManyToOne(() => Team) readonly team = new Ref<Team | null>(this);
}

@Entity('keeper', { identity: 'keeper' })
export class Keeper extends Player {
  @Column(t.integer(), { serverDefault: 0 }) saves!: number;
}

/** Refers to its team by a unique column, not by the primary key. */
@Entity('fan')
export class Fan {
  @PrimaryKey(t.integer()) id!: number;
  @Column(t.string(20)) name!: string;
  @Column(t.string(5), { nullable: true }) teamCode!: string | null;
  @ManyToOne(() => Team, { foreignKey: 'teamCode', references: 'code' }) readonly team = new Ref<Team | null>(this);
}

@Entity('drill')
export class Drill {
  @PrimaryKey(t.integer()) id!: number;
  @Column(t.string(20)) name!: string;
  @Column(t.integer()) teamId!: number;
  @Column(t.integer()) position!: number;
  @Column(t.integer(), { nullable: true }) venueId!: number | null;
  @ManyToOne(() => Venue, { onDelete: 'cascade' }) readonly venue = new Ref<Venue | null>(this);
}

@Entity('kit')
export class Kit {
  @PrimaryKey(t.integer()) id!: number;
  @Column(t.string(20)) name!: string;
  @Column(t.integer()) teamId!: number;
  @ManyToOne(() => Team) readonly team = new Ref<Team>(this);
}

@Entity('mascot')
export class Mascot {
  @PrimaryKey(t.integer()) id!: number;
  @Column(t.string(20)) name!: string;
  @Column(t.integer(), { nullable: true }) teamId!: number | null;
  @OneToOne(() => Team, { foreignKey: 'teamId' }) readonly team = new Ref<Team | null>(this);
}

@Entity('venue')
export class Venue {
  @PrimaryKey(t.integer()) id!: number;
  @Column(t.string(20)) name!: string;
  @ManyToMany(() => Team, { inverse: 'venues' }) readonly teams = new Collection<Team>(this);
}

@Entity<Sponsor>('sponsor', { filters: { paying: (sponsor) => sponsor.lapsed.eq(false) } })
export class Sponsor {
  @PrimaryKey(t.integer()) id!: number;
  @Column(t.string(20)) name!: string;
  @Column(t.boolean(), { serverDefault: false }) lapsed!: boolean;
  @ManyToMany(() => Team, { inverse: 'sponsors' }) readonly teams = new Collection<Team>(this);
  @OneToMany(() => Banner, { inverse: 'sponsor' }) readonly banners = new Collection<Banner>(this);
}

@Entity<Banner>('banner', { filters: { hung: (banner) => banner.torn.eq(false) } })
export class Banner {
  @PrimaryKey(t.integer()) id!: number;
  @Column(t.string(20)) name!: string;
  @Column(t.boolean(), { serverDefault: false }) torn!: boolean;
  @Column(t.integer(), { nullable: true }) sponsorId!: number | null;
  @ManyToOne(() => Sponsor) readonly sponsor = new Ref<Sponsor | null>(this);
}

export const LEAGUE = [Team, Player, Fan, Drill, Kit, Mascot, Venue, Sponsor, Banner];

/** For each table, parents first. The Reds have something in every relation, and the Blues have nothing. */
export const ROWS = {
  team: `(id, name, code, version, history) VALUES (1, 'Reds', 'RED', 1, 'long'), (2, 'Blues', 'BLU', 1, 'short')`,
  player: `(id, name, kind, team_id) VALUES (1, 'Ida', 'player', 1), (2, 'Jo', 'keeper', 1), (3, 'Kim', 'player', NULL)`,
  keeper: `(id) VALUES (2)`,
  fan: `(id, name, team_code) VALUES (1, 'Lou', 'RED'), (2, 'Max', 'RED')`,
  venue: `(id, name) VALUES (1, 'Park'), (2, 'Dome'), (3, 'Yard')`,
  drill: `(id, name, team_id, position, venue_id) VALUES (1, 'run', 1, 0, 3), (2, 'pass', 1, 1, NULL), (3, 'shoot', 1, 2, NULL)`,
  kit: `(id, name, team_id) VALUES (1, 'home', 1), (2, 'away', 1)`,
  mascot: `(id, name, team_id) VALUES (1, 'Fox', 1)`,
  sponsor: `(id, name, lapsed) VALUES (1, 'Bank', FALSE), (2, 'Mill', TRUE)`,
  banner: `(id, name, torn, sponsor_id) VALUES (1, 'north', FALSE, 1), (2, 'south', TRUE, 1), (3, 'east', FALSE, 2)`,
  team_venue: `(team_id, venue_id) VALUES (1, 1), (1, 2)`,
  team_sponsor: `(team_id, sponsor_id) VALUES (1, 1), (1, 2)`,
};

/** The names in each relation of the Reds, as a `Session` first finds them. */
export const REDS = {
  players: ['Ida', 'Jo'],
  goalless: ['Ida', 'Jo'],
  fans: ['Lou', 'Max'],
  drills: ['run', 'pass', 'shoot'],
  kits: ['home', 'away'],
  mascot: ['Fox'],
  venues: ['Park', 'Dome'],
  sponsors: ['Bank'],
};

/** The collections of a team that can be edited, each with the class of its members. */
export const COLLECTIONS = [
  ['players', Player],
  ['fans', Fan],
  ['drills', Drill],
  ['kits', Kit],
  ['venues', Venue],
  ['sponsors', Sponsor],
] as const;
