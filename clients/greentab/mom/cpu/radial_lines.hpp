// Lookups at pairs of heights that come again and again, as between the points of vias and a level of metal.
//
// A line holds the kernels at one pair of heights. Its pieces are polynomials in rho, each fitted to the table when a
// point first falls in it. A piece that does not reproduce the table is rejected, and its points are looked up as usual.
#pragma once

#include "shared_heights.hpp"

#include <lookup_blocks.hpp>

#include <mom/work.hpp>

namespace greentab::mom {
namespace {

struct Place {
    double rho, z, z_src;
};

// What the points of one list share.
struct Question {
    int side, side_src, want;
};

// False if the table does not cover some point.
bool look_up_places(const Forest& forest, Question question, const Place* places, std::ptrdiff_t count, Number* values) {
    const Column rho{&places->rho, 3}, z{&places->z, 3}, z_src{&places->z_src, 3};
    const LookupWork work{forest, rho, rho, z, z_src, question.side, question.side_src, question.want, 0, nullptr, {values}};
    return look_up_family<FUNCTIONS, SharedHeightSeries<FUNCTIONS>>(work, 0, count) == ALL_COVERED;
}

class RadialLines {
    // Pieces halve the octaves below rho_max, as a table's patches do, so few hold a seam. These many terms follow
    // 1/rho there to 2e-9.
    static constexpr int PIECE_BITS = 1, TERMS = 9;
    static constexpr int OCTAVES = 16;  // few points are nearer still
    static constexpr int PIECES_IN_LINE = OCTAVES << PIECE_BITS;
    // The most that a piece's last Chebyshev coefficient may be of its first. Its error is about a tenth of that.
    static constexpr double MOST_TAIL = 3e-7;
    // Points at a time. Each may need a new line and a new piece; when there may be no room, all are forgotten.
    static constexpr int CHUNK = 1024, MOST_LINES = 4 * CHUNK, MOST_PIECES = 8 * CHUNK;
    static constexpr int SLOT_BITS = 13;  // twice as many slots as lines, so that a search is short
    static constexpr short NONE = -1;

    struct Line {
        double z, z_src;
        Question question;
        short pieces[PIECES_IN_LINE];
    };
    struct Piece {
        Number powers[TERMS][FUNCTIONS];  // of t, which runs from -1 to 1
    };
    struct Position {
        int piece;  // or NONE
        double t;
    };

    double nodes[TERMS];                 // Chebyshev's
    double to_chebyshev[TERMS][TERMS];   // [degree][node]
    double to_powers[TERMS][TERMS] = {};  // [degree][power]
    int line_count = 0, piece_count = 0;
    short slots[1 << SLOT_BITS];  // a hash table of lines
    Line lines[MOST_LINES];
    Piece pieces[MOST_PIECES];
    bool accepted[MOST_PIECES];
    Place asked[CHUNK * TERMS];
    Number answers[CHUNK * TERMS * FUNCTIONS];

    GT_FN static unsigned long long bits_of(double x) {
        unsigned long long bits;
        __builtin_memcpy(&bits, &x, sizeof bits);
        return bits;
    }

    GT_FN Line& line_at(const Place& place, Question question) {
        constexpr unsigned long long GOLDEN = 0x9e3779b97f4a7c15;  // 2^64 over the golden ratio, which mixes bits upward
        for (int slot = (int)((bits_of(place.z) * GOLDEN + bits_of(place.z_src)) * GOLDEN >> (64 - SLOT_BITS));; ++slot) {
            short& entry = slots[slot % (1 << SLOT_BITS)];
            if (entry == NONE) {
                Line& line = lines[entry = (short)line_count++];
                line.z = place.z, line.z_src = place.z_src, line.question = question;
                for (short& piece : line.pieces) piece = NONE;
            }
            Line& line = lines[entry];
            const bool same_sides = line.question.side == question.side && line.question.side_src == question.side_src;
            if (line.z == place.z && line.z_src == place.z_src && same_sides && line.question.want == question.want) return line;
        }
    }

    // Notes the nodes of the pieces that are new, and returns how many those are.
    int locate(const Forest& forest, Question question, const Place* places, int count, Position* positions) {
        constexpr int WITHIN_BITS = FRACTION_BITS - PIECE_BITS;
        const double least = forest.rho_max / (1 << OCTAVES), per_least = 1 / least;
        // A piece reaches under twice as near as any of its points, and a table has no total within r_min.
        const double nearest = question.want == WANT_TOTAL ? larger(least, 2 * forest.r_min) : least;
        int fresh = 0;
        for (int i = 0; i < count; ++i) {
            const Place& place = places[i];
            // The leading bits of a double number its octave and its piece, and the others say where in that it lies.
            const unsigned long long bits = bits_of(place.rho * per_least) - bits_of(1), number = bits >> WITHIN_BITS;
            if (place.rho < nearest || number >= PIECES_IN_LINE) {
                positions[i].piece = NONE;
                continue;
            }
            short& piece = line_at(place, question).pieces[number];
            if (piece == NONE) {
                const double width = least * (1 << (number >> PIECE_BITS)) / (1 << PIECE_BITS);
                const double middle = width * ((1 << PIECE_BITS) + number % (1 << PIECE_BITS) + 0.5);
                for (int n = 0; n < TERMS; ++n) asked[fresh * TERMS + n] = {middle + 0.5 * width * nodes[n], place.z, place.z_src};
                piece = (short)(piece_count + fresh++);
            }
            positions[i] = {piece, (long long)(bits % (1ULL << WITHIN_BITS)) * (2.0 / (1ULL << WITHIN_BITS)) - 1};
        }
        return fresh;
    }

    // `samples` are at the nodes. Returns whether the piece is accepted.
    bool fit(const Number* samples, Piece& piece) const {
        VectorSums<FUNCTIONS> series[TERMS] = {};
        for (int degree = 0; degree < TERMS; ++degree) {
            for (int n = 0; n < TERMS; ++n) series[degree].add(samples + n * FUNCTIONS, to_chebyshev[degree][n]);
        }
        for (int power = 0; power < TERMS; ++power) {
            VectorSums<FUNCTIONS> sum{};
            for (int degree = power; degree < TERMS; degree += 2) sum.add(series[degree], to_powers[degree][power]);
            sum.store(piece.powers[power]);
        }
        Number first[FUNCTIONS], last[FUNCTIONS];
        series[0].store(first), series[TERMS - 1].store(last);
        const auto of_dyadic = [](const Number* f) { return norm(f[A_TT]) + norm(f[A_ZT]) + norm(f[A_TZ]) + norm(f[A_ZZ]); };
        const double most = MOST_TAIL * MOST_TAIL;
        return of_dyadic(last) <= most * of_dyadic(first) && norm(last[PHI]) <= most * norm(first[PHI]);
    }

    GT_FN void evaluate(Position position, Number* out) const {
        const Piece& piece = pieces[position.piece];
        VectorSums<FUNCTIONS> sum{};
        double power = 1;
        GT_UNROLL
        for (int n = 0; n < TERMS; ++n, power *= position.t) sum.add(piece.powers[n], power);
        sum.store(out);
    }

    bool look_up_chunk(const Forest& forest, Question question, const Place* places, int count, Number* values) {
        if (line_count + count > MOST_LINES || piece_count + count > MOST_PIECES) forget();
        Position positions[CHUNK];
        const int fresh = locate(forest, question, places, count, positions);
        const bool covered = look_up_places(forest, question, asked, fresh * TERMS, answers);
        for (int n = 0; n < fresh; ++n, ++piece_count) {
            accepted[piece_count] = covered && fit(answers + n * TERMS * FUNCTIONS, pieces[piece_count]);
        }
        int others[CHUNK], other_count = 0;
        for (int i = 0; i < count; ++i) {
            if (positions[i].piece != NONE && accepted[positions[i].piece]) evaluate(positions[i], values + i * FUNCTIONS);
            else asked[other_count] = places[i], others[other_count++] = i;
        }
        if (!look_up_places(forest, question, asked, other_count, answers)) return false;
        for (int n = 0; n < other_count; ++n) {
            __builtin_memcpy(values + others[n] * FUNCTIONS, answers + n * FUNCTIONS, FUNCTIONS * sizeof(Number));
        }
        return true;
    }

  public:
    RadialLines() {
        for (int n = 0; n < TERMS; ++n) {
            const double angle = PI * (n + 0.5) / TERMS;
            nodes[n] = cos(angle);
            for (int degree = 0; degree < TERMS; ++degree) to_chebyshev[degree][n] = cos(degree * angle) * (degree ? 2.0 : 1.0) / TERMS;
        }
        to_powers[0][0] = to_powers[1][1] = 1;
        for (int degree = 2; degree < TERMS; ++degree) {
            for (int power = 0; power <= degree; ++power) {
                to_powers[degree][power] = (power ? 2 * to_powers[degree - 1][power - 1] : 0) - to_powers[degree - 2][power];
            }
        }
        forget();
    }

    void forget() {
        line_count = piece_count = 0;
        for (short& slot : slots) slot = NONE;
    }

    // As look_up_places. Call `forget` before a change of table.
    bool look_up(const Forest& forest, Question question, const Place* places, std::ptrdiff_t count, Number* values) {
        for (std::ptrdiff_t first = 0; first < count; first += CHUNK) {
            const int some = count - first < CHUNK ? (int)(count - first) : CHUNK;
            if (!look_up_chunk(forest, question, places + first, some, values + first * FUNCTIONS)) return false;
        }
        return true;
    }
};

}  // namespace
}  // namespace greentab::mom
