/* Rules for rectangles in plain C: the step of jaxpack/engine/multidim, as one would first write it.
   It scores only the items that fit, with an interpreter that switches on each instruction. */
#include <math.h>
#include <string.h>

enum { KINDS = 256, GAPS = 64, OPERANDS = 16 };
typedef struct { float operation, operand, constant; } Instruction;
typedef struct { float w, h; } Size;

static float run(const Instruction *program, int length, float *operands) {
  float a = 0;
  operands[0] = 1, operands[1] = 0;
  for (int i = 0; i < length; i++) {
    float x = program[i].constant * operands[(int)program[i].operand];
    switch ((int)program[i].operation) {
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

static Size turned(Size s, int turn) { return turn ? (Size){s.h, s.w} : s; }
static int fits(Size s, Size gap) { return s.w <= gap.w && s.h <= gap.h; }
static float most(float a, float b) { return a > b ? a : b; }
static float least(float a, float b) { return a < b ? a : b; }

static int pack(const Instruction *item, int item_length, const Instruction *cut, int cut_length,
                Size bin, int kinds, const Size *sizes, const int *counts) {
  int left[KINDS], waiting = 0, bins = 0, depth = 0;
  Size gaps[GAPS], smallest = bin;
  memcpy(left, counts, kinds * sizeof *left);
  for (int k = 0; k < kinds; k++) {
    waiting += left[k];
    if (left[k]) smallest.w = smallest.h = least(smallest.w, least(sizes[k].w, sizes[k].h));
  }
  float x = 1 / bin.w, y = 1 / bin.h;
  while (waiting) {
    Size gap = depth ? gaps[--depth] : (bins++, bin), chosen = {0, 0};
    float highest = -INFINITY;
    int kind = -1;
    for (int turn = 0; turn < 2; turn++)
      for (int k = 0; k < kinds; k++) {
        Size s = turned(sizes[k], turn);
        if (!left[k] || !fits(s, gap)) continue;
        float w = s.w * x, h = s.h * y, u = s.w / gap.w, v = s.h / gap.h;
        float dw = gap.w - s.w, dh = gap.h - s.h, n = floorf(gap.w / s.w) * floorf(gap.h / s.h);
        float taken = (dw < smallest.w ? gap.w : s.w) * x * (dh < smallest.h ? gap.h : s.h) * y;
        float operands[OPERANDS] = {
            1, 0, w * h, w + h, most(w, h), h, (w > .5f) + (h > .5f), least(w, h) > .5f, u * v,
            most(u, v), u + v, most(1 - 10 * dw * x, 0) + most(1 - 10 * dh * y, 0),
            (dw == 0) + (dh == 0), taken - w * h, least(n, left[k]) * u * v, n * u * v};
        float score = run(item, item_length, operands);
        if (kind < 0 || score > highest) highest = score, kind = k, chosen = s;
      }
    if (kind < 0) continue;
    left[kind]--, waiting--;
    float dw = gap.w - chosen.w, dh = gap.h - chosen.h, whole = 1 / (gap.w * gap.h), best[2][2] = {0};
    Size made[2][2] = {{{dw, gap.h}, {chosen.w, dh}}, {{dw, chosen.h}, {gap.w, dh}}};
    int order = 0;
    for (int o = 0; o < 2; o++) {
      float *b = best[o], area[2], thick = 0;
      for (int g = 0; g < 2; g++) {
        for (int k = 0; k < kinds; k++)
          if (left[k] && (fits(sizes[k], made[o][g]) || fits(turned(sizes[k], 1), made[o][g])))
            b[g] = most(b[g], sizes[k].w * sizes[k].h * whole);
        area[g] = made[o][g].w * made[o][g].h * whole;
        thick += least(made[o][g].w * x, made[o][g].h * y);
      }
      float operands[OPERANDS] = {
          1, 0, most(area[0], area[1]), area[0] * !b[0] + area[1] * !b[1], b[0] + b[1],
          most(b[0], b[1]), b[0] / (area[0] + 1e-8f) + b[1] / (area[1] + 1e-8f), thick, o};
      float score = run(cut, cut_length, operands);
      if (!o || score > highest) highest = score, order = o;
    }
    Size *two = made[order];
    int larger = two[1].w * two[1].h > two[0].w * two[0].h;
    if (best[order][larger]) gaps[depth++] = two[larger];
    if (best[order][!larger]) gaps[depth++] = two[!larger];
  }
  return bins;
}

/* Every part may turn. A rule is its item program and then its gap program. */
void count_sheets(int rules, int item_length, int cut_length, const Instruction *programs,
                  int cases, int kinds, const Size *sheets, const Size *sizes, const int *counts,
                  int *bins) {
  for (int r = 0; r < rules; r++) {
    const Instruction *item = programs + r * (item_length + cut_length);
    for (int c = 0; c < cases; c++)
      bins[r * cases + c] = pack(item, item_length, item + item_length, cut_length, sheets[c],
                                 kinds, sizes + c * kinds, counts + c * kinds);
  }
}
