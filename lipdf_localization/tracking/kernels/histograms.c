/* The histograms of ellipses in a binned image, and their match with a model.
 *
 * Arithmetic and look-ups are kept apart, so that the arithmetic vectorizes.
 */
#include "binding.h"

#define MAX_BINS (1 << 24)
#define CUES 5
#define BLOCK 8 /* Bins. It divides COLOURS. */

/* A `Template`, with scratch for each of its points. */
typedef struct {
    const float *x, *y, *edge_weights;
    const uint32_t *colour_starts, *edge_starts;
    Index points, inside, colour_bins, edge_bins;
    uint32_t *read, *bins;
    float *weights;
} Template;

/* Take the next argument. As in a kernel, NULL means that an error is raised. */
static void *take_template(Call *call, Template *template)
{
    FIELDS(template, 7);
    IN(float, x, ANY);
    Index points = x_shape[0];
    IN(float, y, points);
    IN(uint32_t, colour_starts, ANY);
    IN(uint32_t, edge_starts, points);
    IN(float, edge_weights, points);
    INTEGER(colour_bins);
    INTEGER(edge_bins);
    Index inside = colour_starts_shape[0];
    REQUIRE(inside <= points, "the template has more colours than points");
    REQUIRE(colour_bins > 0 && colour_bins <= MAX_BINS && colour_bins % COLOURS == 0 &&
            edge_bins > 0 && edge_bins <= MAX_BINS, "the template's bins are impossible");
    SCRATCH(uint32_t, read, points);
    SCRATCH(uint32_t, bins, points);
    SCRATCH(float, weights, points);
    *template = (Template){x, y, edge_weights, colour_starts, edge_starts, points, inside,
                           colour_bins, edge_bins, read, bins, weights};
    return template;
}

INLINE void read_pixels(Grid32 pixels, const float *ellipse, Template t)
{
    float x = ellipse[0], y = ellipse[1], half_width = ellipse[2], half_height = ellipse[3];
    for (Index i = 0; i < t.points; i++)
        t.bins[i] = CELL_AT(pixels, x + half_width * t.x[i], y + half_height * t.y[i]);
#pragma GCC unroll 4
    for (Index i = 0; i < t.points; i++)
        t.read[i] = pixels.cells[t.bins[i]];
}

/* Add to a histogram, and return the sum of its weights. */
INLINE float count_colours(const float *ellipse, Template t, float *restrict histogram)
{
    float share = ellipse[2] * ellipse[2] / (ellipse[2] * ellipse[2] + ellipse[3] * ellipse[3]);
    float total = 0;
    uint32_t last = t.colour_bins - 1;
    for (Index i = 0; i < t.inside; i++) {
        total += t.weights[i] = 1 - share * t.x[i] * t.x[i] - (1 - share) * t.y[i] * t.y[i];
        t.bins[i] = MIN(t.colour_starts[i] + (t.read[i] & 255), last);
    }
#pragma GCC unroll 4
    for (Index i = 0; i < t.inside; i++)
        histogram[t.bins[i]] += t.weights[i];
    return total;
}

INLINE float count_edges(Template t, float *restrict histogram)
{
    float total = (float)FAINT * t.inside;
    uint32_t last = t.edge_bins - 1;
    for (Index i = 0; i < t.points; i++) {
        total += t.weights[i] = t.edge_weights[i] * (int32_t)(t.read[i] >> 16);
        t.bins[i] = MIN(t.edge_starts[i] + (t.read[i] >> 8 & 255), last);
    }
#pragma GCC unroll 4
    for (Index i = 0; i < t.points; i++)
        histogram[t.bins[i]] += t.weights[i];
    return total;
}

INLINE void divide(float *histogram, Index bins, float total)
{
    for (Index i = 0; i < bins; i++)
        histogram[i] /= total;
}

VECTORIZED static void histograms(Grid32 pixels, const float *ellipses, Index count, Template t,
                                  float *colours, float *edges)
{
    memset(colours, 0, count * t.colour_bins * sizeof *colours);
    memset(edges, 0, count * t.edge_bins * sizeof *edges);
    for (Index n = 0; n < count; n++, colours += t.colour_bins, edges += t.edge_bins) {
        read_pixels(pixels, ellipses + 4 * n, t);
        divide(colours, t.colour_bins, count_colours(ellipses + 4 * n, t, colours));
        divide(edges, t.edge_bins, count_edges(t, edges));
    }
}

KERNEL(histograms, 3)
{
    GRID(Grid32, pixels);
    IN(float, ellipses, ANY, 4);
    Template template;
    if (!take_template(call, &template))
        return NULL;
    Index count = ellipses_shape[0];
    RESULT(float, colours, count, template.colour_bins);
    RESULT(float, edges, count, template.edge_bins);
    UNLOCKED(2 * count * template.points,
             histograms(pixels, ellipses, count, template, colours, edges));
    return Py_BuildValue("OO", colours_array, edges_array);
}

/* Return the sum of the roots' products, and leave the histogram empty. */
INLINE float compare_and_clear(float *restrict histogram, const float *roots, Index bins)
{
    float total = 0;
    for (Index i = 0; i < bins; i++) {
        total += sqrtf(histogram[i]) * roots[i];
        histogram[i] = 0;
    }
    return total;
}

/* List the blocks of bins in which a model has any colour, and return their number. */
INLINE Index find_blocks(const float *roots, Index bins, uint32_t *blocks)
{
    Index count = 0;
    for (Index start = 0; start < bins; start += BLOCK) {
        float total = 0;
        for (int i = 0; i < BLOCK; i++)
            total += fabsf(roots[start + i]);
        if (total != 0)
            blocks[count++] = start;
    }
    return count;
}

/* Return the sum of the roots' products. A target has few colours, so most blocks add nothing. */
INLINE float compare_blocks(const float *histogram, const float *roots, const uint32_t *blocks,
                            Index count)
{
    float totals[BLOCK] = {0}, total = 0;
    for (Index n = 0; n < count; n++) {
        const float *counts = histogram + blocks[n], *model = roots + blocks[n];
#pragma GCC unroll 1
        for (int i = 0; i < BLOCK; i++)
            totals[i] += sqrtf(counts[i]) * model[i];
    }
    for (int i = 0; i < BLOCK; i++)
        total += totals[i];
    return total;
}

/* `parts` and `edges` are empty histograms. */
VECTORIZED static void match(Grid32 pixels, const float *ellipses, Index count, Template t,
                             const float *roots, const float *spill, float *restrict parts,
                             float *restrict edges, uint32_t *blocks, double *cues)
{
    const float *whole_roots = roots + t.colour_bins, *edge_roots = whole_roots + COLOURS;
    float whole[COLOURS] = {0};
    Index used = find_blocks(roots, t.colour_bins, blocks);
    for (Index n = 0; n < count; n++, cues += CUES) {
        read_pixels(pixels, ellipses + 4 * n, t);
        double root = sqrt(count_colours(ellipses + 4 * n, t, parts));
        cues[0] = compare_blocks(parts, roots, blocks, used) / root;
        for (Index part = 0; part < t.colour_bins; part += COLOURS)
            for (int colour = 0; colour < COLOURS; colour++) {
                whole[colour] += parts[part + colour];
                parts[part + colour] = 0;
            }
        cues[1] = compare_and_clear(whole, whole_roots, COLOURS) / root;
        root = sqrt(count_edges(t, edges));
        float first = 0, second = 0, spilt = 0;
        for (Index i = 0; i < t.edge_bins; i++) {
            first += sqrtf(edges[i]) * edge_roots[i];
            second += sqrtf(edges[i]) * edge_roots[t.edge_bins + i];
            edges[i] = 0;
        }
#pragma GCC unroll 4
        for (Index i = t.inside; i < t.points; i++)
            spilt += spill[t.read[i] & 255];
        cues[2] = first / root, cues[3] = second / root, cues[4] = (double)spilt / t.inside;
    }
}

KERNEL(match, 5)
{
    GRID(Grid32, pixels);
    IN(float, ellipses, ANY, 4);
    Template template;
    if (!take_template(call, &template))
        return NULL;
    IN(float, roots, template.colour_bins + COLOURS + 2 * template.edge_bins);
    IN(float, spill, COLOURS);
    SCRATCH(float, parts, template.colour_bins);
    SCRATCH(float, edges, template.edge_bins);
    SCRATCH(uint32_t, blocks, template.colour_bins / BLOCK);
    Index count = ellipses_shape[0];
    RESULT(double, cues, count, CUES);
    UNLOCKED(2 * count * template.points,
             match(pixels, ellipses, count, template, roots, spill, parts, edges, blocks, cues));
    return Py_BuildValue("O", cues_array);
}
