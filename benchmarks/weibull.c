/* The baseline: a Weibull fitter written by hand, for complete samples and nothing else.
 *
 * Newton's method on the profile equation for the shape k, with y the centred logs:
 *     sum(y exp(k y)) / sum(exp(k y)) = 1 / k.
 * Logs are taken once, and each pass fuses exp with its three sums. It checks nothing.
 * With -O3 -march=native -ffast-math, gcc turns the loops into calls of glibc's vector exp and log.
 */
#include <math.h>
#include <stdlib.h>

#define TOLERANCE 1e-6 /* the last step leaves an error of about its square */
#define MOST_STEPS 100
#define LANES 8 /* the doubles in the widest vector */

/* Shape, scale and log-likelihood of n values. They are followed by ones up to a whole number of
 * vectors, and `kept` is 0 there, so that no value of a short sample is left to the scalar exp. */
static inline void fit(const double *restrict x, const double *restrict kept, long n, long padded,
                       double *restrict y, double *restrict result)
{
    double centre = 0, squares = 0;
    for (long i = 0; i < padded; i++) {
        y[i] = log(x[i]);
        centre += y[i];
    }
    centre /= n;
    for (long i = 0; i < padded; i++) {
        y[i] = (y[i] - centre) * (kept ? kept[i] : 1);
        squares += y[i] * y[i];
    }
    double k = M_PI / sqrt(6 * squares / n), log_mean = 0;
    for (int step = 0; step < MOST_STEPS; step++) {
        double total = n - padded, first = 0, second = 0; /* each place of padding adds exp(0) */
        for (long i = 0; i < padded; i++) {
            double power = exp(k * y[i]);
            total += power;
            first += power * y[i];
            second += power * y[i] * y[i];
        }
        first /= total;
        double variance = second / total - first * first;
        double change = fmax((1 / k - first) / (variance + 1 / (k * k)), -k / 2);
        k += change;
        if (fabs(change) <= TOLERANCE * k) {
            /* Taylor's series carries the sum over the last step, which saves a pass. */
            log_mean = log(total / n) + change * (first + change * variance / 2);
            break;
        }
    }
    result[0] = k;
    result[1] = exp(centre + log_mean / k);
    result[2] = n * (log(k) - log_mean - centre - 1);
}

/* `samples` is rows by n, and `results` rows by 3. Returns 0 if there is no memory. */
int fit_rows(const double *samples, long rows, long n, double *results)
{
    long padded = (n + LANES - 1) / LANES * LANES;
    double *x = malloc(3 * padded * sizeof(double));
    if (!x)
        return 0;
    double *kept = x + padded, *y = kept + padded;
    for (long i = 0; i < padded; i++) {
        x[i] = 1;
        kept[i] = i < n;
    }
    for (long row = 0; row < rows; row++) {
        for (long i = 0; i < n; i++)
            x[i] = samples[row * n + i];
        fit(x, kept, n, padded, y, results + 3 * row);
    }
    free(x);
    return 1;
}

/* One large sample, with room for its n logs. */
void fit_one(const double *sample, long n, double *logs, double *result)
{
    fit(sample, NULL, n, n, logs, result);
}
