/* The baseline for waste rules: their definition, on one thread. Every open gap and every leftover
 * has its registers computed and the program run. Operations and registers are numbered as in
 * jaxpack/programs/, and an instruction is three floats: operation, operand and constant. */
#include <math.h>
#include <stdlib.h>

typedef struct {
  int capacity, smallest, largest, length;
  int *items_up_to, *gaps_up_to; /* running totals, by size */
  const float *program;
  float operands[19]; /* 1, B and the registers */
} Packing;

static int up_to(const Packing *p, const int *totals, int size) {
  return size <= 0 ? 0 : totals[size < p->capacity ? size : p->capacity];
}

static int between(const Packing *p, const int *totals, int above, int most) {
  return up_to(p, totals, most) - up_to(p, totals, above);
}

static float run(const float *program, int length, float *operands) {
  float a = operands[1] = 0;
  for (const float *i = program; i < program + 3 * length; i += 3) {
    float x = i[2] * operands[(int)i[1]];
    switch ((int)i[0]) {
      case 1: a += x; break;
      case 2: a *= x; break;
      case 3: a = sqrtf(fabsf(a)); break;
      case 4: a *= a; break;
      case 5: operands[1] = a; break;
      case 6: a = fabsf(a); break;
      case 7: a /= 1 + fabsf(x); break;
      case 8: a = fmaxf(a, x); break;
      case 9: a = expf(fminf(a, 60)); break;
      case 10: a = x; break;
    }
  }
  return a;
}

static float lost_share(Packing *p, int gap, int is_rest, float mean) {
  int capacity = p->capacity, reach = capacity / 50, unfilled = gap - gap / p->smallest * p->largest;
  float *r = p->operands + 2, seen = p->items_up_to[capacity];
  r[0] = log2f((float)gap / capacity);
  r[1] = p->items_up_to[gap] / seen;
  r[2] = log2f(1 + 16 * between(p, p->items_up_to, gap - (capacity + 15) / 16, gap) / seen);
  r[3] = log2f(1 + 50 * between(p, p->items_up_to, gap - (capacity + 49) / 50, gap) / seen);
  r[4] = log2f(between(p, p->gaps_up_to, gap - reach - 1, gap + reach) + is_rest);
  r[5] = log2f(between(p, p->gaps_up_to, gap - 1, gap) + is_rest);
  r[6] = gap < p->smallest;
  r[7] = unfilled > 0 ? (float)unfilled / gap : 0;
  r[8] = fabsf(gap / mean - roundf(gap / mean));
  return 1 / (1 + exp2f(-run(p->program, p->length, p->operands)));
}

/* For a rule that is told the number of items. */
int count_bins(const float *program, int length, const int *items, int count, int capacity) {
  int *seen_to = calloc(capacity + 1, sizeof(int)), *gaps_to = calloc(capacity + 1, sizeof(int));
  Packing p = {capacity, capacity, 0, length, seen_to, gaps_to, program, {1}};
  float volume = 0, falls = 0, rises = 0, *r = p.operands + 11;
  int bins = 0;
  for (int seen = 1; seen <= count; seen++) {
    int item = items[seen - 1], to_come = count - seen, best = capacity;
    falls += seen - 1 - seen_to[item], rises += seen_to[item - 1], volume += item;
    for (int s = item; s <= capacity; s++) seen_to[s]++;
    if (item < p.smallest) p.smallest = item;
    if (item > p.largest) p.largest = item;
    int room = 0;
    for (int s = p.smallest; s < capacity; s++) room += s * (gaps_to[s] - gaps_to[s - 1]);
    float mean = volume / seen, order = (1 + fabsf(falls - rises)) / (1 + falls + rises);
    r[0] = log2f(mean / capacity);
    r[1] = log2f(1 + between(&p, gaps_to, p.smallest - 1, capacity));
    r[2] = order * order * order * order * (seen - 1) / (seen + 3);
    r[3] = log2f(fminf(seen, 10000));
    r[4] = log2f(room / (volume + 0.01f * capacity) + 0.004f);
    r[5] = 1 / sqrtf(seen);
    r[6] = log2f(1 + to_come);
    r[7] = log2f(room / (to_come * mean + 0.01f * capacity) + 0.004f);
    float lowest = INFINITY;
    for (int gap = item; gap <= capacity; gap++) {
      if (gap < capacity ? gaps_to[gap] == gaps_to[gap - 1] : !to_come) continue;
      float of_gap = gap < capacity ? lost_share(&p, gap, 0, mean) : 0;
      float of_rest = gap > item ? lost_share(&p, gap - item, 1, mean) : 0;
      float rise = (gap - item) * (of_rest - of_gap) - item * of_gap;
      if (rise < lowest) lowest = rise, best = gap;
    }
    if (best == capacity) bins++;
    else for (int s = best; s <= capacity; s++) gaps_to[s]--;
    if (best > item) for (int s = best - item; s <= capacity; s++) gaps_to[s]++;
  }
  free(seen_to), free(gaps_to);
  return bins;
}
