/* Boxes as they arrive, in plain C: the step of jaxpack/surface/, for weighted sums of its registers.

It is written as one would for speed without intrinsics. It tries each place once, passes over tiles
that are out of reach, and leaves the loops over the recent boxes for the compiler to vectorise.
One box is within reach, and the tolerance is 0. */

#include <math.h>
#include <string.h>

enum { TILES = 4096, RECENT = 32, ROOMS = 24, REGISTERS = 32, PLACES = 24 * TILES };
typedef struct { float x0, x1, y0, y1, z; } Tile;
typedef struct { float x0, x1, y0, y1, z, top, score; } Place;
typedef struct { float sides[3], parts, whole, by_corners, tolerance, overhang; } Space;
typedef struct { Tile at; float shortest[RECENT], narrowest[RECENT]; } Room;
typedef enum { UNLIKE, UNEVEN, HIGHER } Blocks;

static Space space;
static Tile tiles[TILES];
static Room rooms[ROOMS];
static float recent[3][6][RECENT], smallest[3], largest[3], mean, drop;
static int num_tiles, num_rooms, num_recent, slots;

static float least(float a, float b) { return a < b ? a : b; }
static float most(float a, float b) { return a > b ? a : b; }

static float chance(int axis, float side) {
    if (side >= largest[axis]) return 1;
    if (side < smallest[axis]) return 0;
    return 0.2f + 0.8f * (side - smallest[axis]) / (largest[axis] - smallest[axis]);
}

static Tile stretched(Tile tile, int axis, Blocks blocks) {
    float *own = &tile.x0 + 2 * axis, *span = &tile.y0 - 2 * axis, start = 0, end = space.sides[axis];
    for (Tile *t = tiles; t < tiles + num_tiles; t++) {
        const float *ends = &t->x0 + 2 * axis, *sides = &t->y0 - 2 * axis;
        if (sides[0] >= span[1] || sides[1] <= span[0]) continue;
        if (blocks == UNLIKE ? t->z == tile.z && sides[0] == span[0] && sides[1] == span[1]
                             : t->z <= tile.z && (blocks == HIGHER || t->z >= tile.z - drop)) continue;
        if (ends[1] <= own[0]) start = most(start, ends[1]);
        if (ends[0] >= own[1]) end = least(end, ends[0]);
    }
    own[0] = start, own[1] = end;
    return tile;
}

static void find_rooms(void) {
    static Tile all[TILES], from[TILES];
    int count = 0;
    for (int i = 0; i < num_tiles; i++) {
        Tile r = stretched(stretched(tiles[i], 0, UNEVEN), 1, UNEVEN);
        if (space.overhang > 0) {
            Tile in_x = stretched(r, 0, HIGHER), in_y = stretched(r, 1, HIGHER);
            float x = (r.x1 - r.x0) * space.overhang / 2, y = (r.y1 - r.y0) * space.overhang / 2;
            r = (Tile){most(r.x0 - x, in_x.x0), least(r.x1 + x, in_x.x1),
                       most(r.y0 - y, in_y.y0), least(r.y1 + y, in_y.y1), r.z};
        }
        if (r.x1 - r.x0 >= smallest[0] && r.y1 - r.y0 >= smallest[1] && space.sides[2] - r.z >= smallest[2])
            from[count] = tiles[i], all[count++] = r;
    }
    num_rooms = 0;
    for (int i = 0; i < count; i++) {
        Tile r = all[i];
        int ahead = 0;
        for (int j = 0; j < count; j++) {
            int before = from[j].x0 < from[i].x0 || (from[j].x0 == from[i].x0 && from[j].y0 < from[i].y0);
            float wider = least(all[j].x1 - all[j].x0, all[j].y1 - all[j].y0) - least(r.x1 - r.x0, r.y1 - r.y0);
            if (wider == 0 && before) ahead += memcmp(&all[j], &r, sizeof r) ? 1 : ROOMS;
            ahead += wider > 0;
        }
        if (ahead >= ROOMS) continue;
        Room *room = &rooms[num_rooms++];
        room->at = r;
        for (int k = 0; k < RECENT; k++) room->shortest[k] = room->narrowest[k] = INFINITY;
        for (int t = 0; t < slots; t++)
            for (int k = 0; k < RECENT; k++) {
                float a = recent[0][t][k], b = recent[1][t][k], c = recent[2][t][k];
                int fits = (a <= r.x1 - r.x0) & (b <= r.y1 - r.y0) & (c <= space.sides[2] - r.z);
                room->shortest[k] = least(room->shortest[k], fits ? a : INFINITY);
                room->narrowest[k] = least(room->narrowest[k], fits ? b : INFINITY);
            }
    }
}

/* The last eight registers. */
static void forecast(Place p, float *r) {
    float a = p.x1 - p.x0, b = p.y1 - p.y0, above = space.sides[2] - p.top;
    float best = 0, all = 0, longer = 0, wider = 0, spans = 0;
    int fitting[RECENT] = {0}, on_top[RECENT] = {0}, once = 0, twice = 0, often = 0;
    for (Room *room = rooms; room < rooms + num_rooms; room++) {
        Tile t = room->at;
        float across = least(p.x1, t.x1) - most(p.x0, t.x0), along = least(p.y1, t.y1) - most(p.y0, t.y0);
        float length = t.x1 - t.x0, width = t.y1 - t.y0, side = most(p.y0 - t.y0, t.y1 - p.y1);
        int is_cut = across > 0 && along > 0;
        float end = is_cut ? most(p.x0 - t.x0, t.x1 - p.x1) : length;
        for (int k = 0; k < RECENT; k++) fitting[k] += (end >= room->shortest[k]) | (side >= room->narrowest[k]);
        float left = most(chance(0, end) * chance(1, width), chance(0, length) * chance(1, side));
        left *= chance(2, space.sides[2] - t.z), all += left, best = most(best, left);
        if (t.z <= p.top && t.z >= p.top - drop) {
            if (across >= 0 && 2 * along > b) longer = most(longer, length - across);
            if (along >= 0 && 2 * across > a) wider = most(wider, width - along);
        }
        if (is_cut && t.z == p.z) spans = most(spans, (across == length) + (along == width));
    }
    a = (a + longer) * (1 + space.overhang), b = (b + wider) * (1 + space.overhang);
    for (int t = 0; t < slots; t++)
        for (int k = 0; k < RECENT; k++)
            on_top[k] |= (recent[0][t][k] <= a) & (recent[1][t][k] <= b) & (recent[2][t][k] <= above);
    for (int k = 0; k < RECENT; k++) {
        int n = k < num_recent ? fitting[k] + on_top[k] : 0;
        once += n >= 1, twice += n >= 2, often += n >= 4;
    }
    float deck = chance(0, a) * chance(1, b) * chance(2, above), each = 10.0f / num_recent;
    float values[] = {2 * each * once, each * twice, each * often, 10 * most(best, deck),
                      10 * best, 5 * deck, 5 * all, 2 * spans};
    memcpy(r, values, sizeof values);
}

static float score(Place p, const float *weights) {
    float reach = least(least(smallest[0], smallest[1]), smallest[2]), fade = 1 / reach, u = 3 / mean;
    float a = p.x1 - p.x0, b = p.y1 - p.y0, c = p.top - p.z, r[REGISTERS] = {0}, sum = 0;
    for (Tile *t = tiles; t < tiles + num_tiles; t++) {
        float across = least(p.x1, t->x1) - most(p.x0, t->x0), along = least(p.y1, t->y1) - most(p.y0, t->y0);
        if (across < -reach || along < -reach || (across <= 0 && along <= 0)) continue;
        float above = t->z - p.z, step = fabsf(t->z - p.top), outline = 0;
        if (across > 0 && along > 0) {
            outline = ((p.x0 > t->x0) + (p.x1 < t->x1)) * along + ((p.y0 > t->y0) + (p.y1 < t->y1)) * across;
            r[1] -= across * along * above, r[2] += (above < 0) * across * along;
        } else {
            float apart = -least(across, along), shared = most(across, along);
            float near = (1 - apart * fade) * shared, high = least(most(above, 0), c);
            r[0] += near * high, r[4] += near * most(1 - step * fade, 0);
            if (apart > 0) {
                r[8] += shared * high, r[9] += (above < 0) * shared;
            } else {
                int corners = across == 0 ? (p.y0 == t->y0) + (p.y1 == t->y1) : (p.x0 == t->x0) + (p.x1 == t->x1);
                outline = shared, r[10] += (above > 0) * corners;
                r[11] += (step == 0) * corners;
            }
        }
        r[3] += (above == 0) * outline, r[7] += outline * step;
        r[5] += (step == 0) * outline, r[6] += (step > 0 && step <= reach) * outline;
    }
    float right = space.sides[0] - p.x1, back = space.sides[1] - p.y1, base = a * b * u * u / 3;
    float walls = ((p.x0 == 0) + (right == 0)) * b + ((p.y0 == 0) + (back == 0)) * a;
    float fits_above = chance(2, space.sides[2] - p.top);
    float values[] = {
        (r[0] + walls * c) * u * u / 3, r[1] * u * u * u / 3, r[2] * u * u / 2, r[3] * u, r[4] * u,
        r[5] * u, r[6] * u, r[7] * u * u / 5, r[8] * u * u / 3, r[9] * u, r[10], r[11], walls * u,
        (least(p.x0, right) + least(p.y0, back)) * u, (p.x0 + a / 2) * u, (p.y0 + b / 2) * u, p.z * u,
        a * u, b * u, c * u, base, base * c * u / 3, fits_above > 0 ? 0 : base, base * (1 - fits_above)};
    memcpy(r, values, sizeof values);
    forecast(p, r + 24);
    for (int k = 0; k < REGISTERS; k++) sum += weights[k] * r[k];
    return sum;
}

static int is_supported(Place p) {
    double area = 0, base = (double)(p.x1 - p.x0) * (p.y1 - p.y0);
    int corners = 0;
    for (Tile *t = tiles; t < tiles + num_tiles; t++) {
        float across = least(p.x1, t->x1) - most(p.x0, t->x0), along = least(p.y1, t->y1) - most(p.y0, t->y0);
        if (t->z != p.z || across <= 0 || along <= 0) continue;
        area += (double)across * along;
        corners += ((p.x0 >= t->x0) + (p.x1 <= t->x1)) * ((p.y0 >= t->y0) + (p.y1 <= t->y1));
    }
    if (space.by_corners) return (corners >= 3 && 20 * area > 17 * base) || (corners == 4 && 2 * area > base);
    return area * space.whole >= base * space.parts;
}

static int add_places(Place *places, int count, float a, float b, float c, const float *weights) {
    if (a > space.sides[0] || b > space.sides[1]) return count;
    for (int i = 0; i < num_tiles; i++) {
        Tile own = tiles[i];
        float xs[] = {least(own.x0, space.sides[0] - a), most(own.x1 - a, 0)};
        float ys[] = {least(own.y0, space.sides[1] - b), most(own.y1 - b, 0)};
        for (int corner = 0; corner < 4; corner++) {
            if ((corner & 1 && xs[0] == xs[1]) || (corner & 2 && ys[0] == ys[1])) continue;
            Place p = {xs[corner & 1], xs[corner & 1] + a, ys[corner >> 1], ys[corner >> 1] + b};
            int repeats = 0;
            for (int j = 0; j < num_tiles && !repeats; j++) {
                Tile t = tiles[j];
                if (p.x0 >= t.x1 || p.x1 <= t.x0 || p.y0 >= t.y1 || p.y1 <= t.y0) continue;
                repeats = j < i && (p.x0 == t.x0 || p.x1 == t.x1) && (p.y0 == t.y0 || p.y1 == t.y1);
                p.z = most(p.z, t.z);
            }
            p.top = p.z + c;
            if (repeats || p.top > space.sides[2] || (space.parts > 0 && !is_supported(p))) continue;
            p.score = score(p, weights), places[count++] = p;
        }
    }
    return count;
}

static int precedes(Place p, Place q) {
    float keys[][2] = {{p.z, q.z}, {p.y0 + p.y1, q.y0 + q.y1}, {p.x0 + p.x1, q.x0 + q.x1}, {p.x1, q.x1}, {p.y1, q.y1}};
    for (int k = 0; k < 5; k++)
        if (keys[k][0] != keys[k][1]) return keys[k][0] < keys[k][1];
    return 0;
}

static void cover(Place p) {
    static Tile next[TILES];
    int count = 0;
    for (Tile *t = tiles; t < tiles + num_tiles; t++) {
        if (p.x0 >= t->x1 || p.x1 <= t->x0 || p.y0 >= t->y1 || p.y1 <= t->y0) { next[count++] = *t; continue; }
        float x0 = most(t->x0, p.x0), x1 = least(t->x1, p.x1);
        Tile pieces[] = {{t->x0, p.x0, t->y0, t->y1, t->z}, {p.x1, t->x1, t->y0, t->y1, t->z},
                         {x0, x1, t->y0, p.y0, t->z}, {x0, x1, p.y1, t->y1, t->z}};
        for (int k = 0; k < 4; k++)
            if (pieces[k].x0 < pieces[k].x1 && pieces[k].y0 < pieces[k].y1) next[count++] = pieces[k];
    }
    next[count++] = (Tile){p.x0, p.x1, p.y0, p.y1, p.top};
    memcpy(tiles, next, sizeof(Tile) * (num_tiles = count));
    for (int axis = 0; axis < 2; axis++) {
        count = 0;
        for (int i = 0; i < num_tiles; i++) {
            Tile row = stretched(tiles[i], axis, UNLIKE);
            if (row.x0 == tiles[i].x0 && row.y0 == tiles[i].y0) next[count++] = row;
        }
        memcpy(tiles, next, sizeof(Tile) * (num_tiles = count));
    }
}

static void remember(int number, const float *sides) {
    num_recent = number < RECENT ? number + 1 : RECENT, mean = 0;
    for (int axis = 0; axis < 3; axis++) {
        smallest[axis] = INFINITY, largest[axis] = 0;
        for (int t = 0; t < slots; t++) {
            recent[axis][t][number % RECENT] = sides[axis * slots + t];
            for (int k = 0; k < num_recent; k++) {
                smallest[axis] = least(smallest[axis], recent[axis][t][k]);
                largest[axis] = most(largest[axis], recent[axis][t][k]);
            }
        }
        for (int k = 0; k < num_recent; k++) mean += recent[axis][0][k];
    }
    mean /= 3 * num_recent;
}

/* Write the fill of the first bin, [rules, streams], and return the number of boxes tried. */
long first_fills(int rules, const float *weights, int streams, int boxes, int turn_slots,
                 const Space *spaces, const float *sides, const int *turns, double *fills) {
    static Place places[PLACES];
    long steps = 0;
    for (int pair = 0; pair < rules * streams; pair++) {
        int first = pair % streams * boxes;
        space = spaces[pair % streams], slots = turn_slots, fills[pair] = 0;
        drop = space.parts > 0 ? 0 : space.sides[2];
        tiles[0] = (Tile){0, space.sides[0], 0, space.sides[1], 0}, num_tiles = 1;
        for (int number = 0; number < boxes && turns[first + number]; number++) {
            const float *box = sides + (first + number) * 3 * slots, *own = weights + pair / streams * REGISTERS;
            int count = 0, best = -1;
            remember(number, box), find_rooms(), steps++;
            for (int t = 0; t < turns[first + number]; t++)
                count = add_places(places, count, box[t], box[slots + t], box[2 * slots + t], own);
            if (!count) break;
            float highest = -INFINITY;
            for (int k = 0; k < count; k++) highest = most(highest, places[k].score);
            for (int k = 0; k < count; k++)
                if (places[k].score >= highest - fabsf(highest) / 32768 && (best < 0 || precedes(places[k], places[best])))
                    best = k;
            cover(places[best]);
            fills[pair] += (double)box[0] * box[slots] * box[2 * slots] / space.sides[0] / space.sides[1] / space.sides[2];
        }
    }
    return steps;
}
